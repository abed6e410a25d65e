"""Life data from files as people save them: CSV, TSV, xlsx and journals.

A file becomes a `Sheet` of rows, then a `Table` of columns, then a `LifeFile`. `gather` joins several such files.

Every column is accounted for. Each step takes the columns that it understands, and `leftovers` judges the rest by
their cells. A column that could change the answer is used, or the file is refused with the flag that settles it.
"""
