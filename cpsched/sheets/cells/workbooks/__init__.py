"""Workbooks, each format through a library that shows error cells, hidden rows, merged cells and number formats."""

from cpsched.sheets.cells.workbooks.reading import Workbook, is_workbook
from cpsched.sheets.cells.workbooks.writing import Page, workbook_bytes

__all__ = ["Page", "Workbook", "is_workbook", "workbook_bytes"]
