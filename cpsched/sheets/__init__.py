"""Problems and plans as spreadsheets: workbooks, CSV files and data frames.

The writers write in place; cpsched.formats checks the name, and replaces the file in one step.
"""

from cpsched.sheets.plan_reading import read_plan
from cpsched.sheets.plan_writing import plan_frame, write_plan
from cpsched.sheets.reading import problem_from_tables, read_problem
from cpsched.sheets.sheet import SheetWarning
from cpsched.sheets.sources import sheet_files
from cpsched.sheets.template import write_template
from cpsched.sheets.writing import write_problem

__all__ = [
    "SheetWarning",
    "plan_frame",
    "problem_from_tables",
    "read_plan",
    "read_problem",
    "sheet_files",
    "write_plan",
    "write_problem",
    "write_template",
]
