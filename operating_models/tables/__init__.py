"""The one place that reads users' tables and text files. docs/tables.md lists the forms read.

| Decision | Module |
|---|---|
| From a file to a sheet of text cells | `files`, `delimited`, `workbook` |
| Which sheet, and which way round | `finding`, `years_across`, `classes_across` |
| Which rows are the header, and which data | `header`, `layout` |
| Which column a heading names | `headings` |
| What a cell holds | `numerals`, `marks`, `values` |
| What unit a text names, and a column is in | `units`, `scales` |
| Every word that any of them knows | `vocabulary` |
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
