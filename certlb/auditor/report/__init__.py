"""The result: `records.py` says what it holds, `page.py` shows it, and `files.py` writes it.

`folder.py` says where, and `paths.py` takes the absolute paths out.
"""
