"""A sheet as a table of columns, whose cells are read as names, numbers and times."""

from cpsched.sheets.cells.table.columns import IGNORE, LABEL, LABEL_PREFIX, Context, Row, Table, is_unit
from cpsched.sheets.cells.table.opening import open_table
from cpsched.sheets.cells.table.values import DASHES, text_of

__all__ = ["DASHES", "IGNORE", "LABEL", "LABEL_PREFIX", "Context", "Row", "Table", "is_unit", "open_table", "text_of"]
