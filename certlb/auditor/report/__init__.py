"""An audit's result: `records.py` says what it holds, `page.py` shows it, and `files.py` gives its files' text.

`results.py` does all three for a solve of many files. `tables.py` has the formats, `folder.py` says where they go, and
`paths.py` takes the absolute paths out.
"""
