"""Reads files as people really save them: in any usual container, encoding and spelling of values.

`containers` finds the tables in a file, and `delimited` and `workbook` read two kinds of them. Each gives a `Table`,
a grid whose header is not yet known. Below its header, a Table gives `Sheet`s, whose columns have headings. `values`
and `dates` parse the cells, and `quoting` decides which cells an error may show.
"""
