"""The one place that reads users' tables and text files. docs/tables.md lists the forms read.

`files`, `delimited` and `workbook` turn a file into a sheet of text cells. `header` and `headings`
find the wanted columns, `layout` the rows of data, and `shapes` rearranges what runs across the
top. `numerals` and `values` read the cells, and `units` and `scales` convert them. Every word that
any of them knows is in `vocabulary`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
