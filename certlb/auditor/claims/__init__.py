"""What is claimed: `table.py` turns the cells of a CSV, Markdown or .xlsx file into the entries of `claim.py`.

`header.py` finds the tables among those cells, `words.py` reads their headings, and `remarks.py` the text around them.
"""
