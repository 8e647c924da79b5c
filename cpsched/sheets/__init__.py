"""Problems and plans as spreadsheets: workbooks, CSV files and data frames.

The writers write in place; cpsched.formats checks the name, and replaces the file in one step.
"""

from cpsched.sheets.mapping.context import SheetWarning
from cpsched.sheets.mapping.headings import OPEN_BY_STEP, tells_what_is_left
from cpsched.sheets.mapping.options import is_lasting, write_mapping
from cpsched.sheets.mapping.sources import sheet_files
from cpsched.sheets.plans.reading import plan_from_frame, read_plan
from cpsched.sheets.plans.typed import typed_goals, typed_length, typed_moment
from cpsched.sheets.plans.writing import plan_frame, write_plan
from cpsched.sheets.problems.account import SheetAccount, account_of
from cpsched.sheets.problems.reading import problem_from_tables, read_problem
from cpsched.sheets.problems.template import write_template
from cpsched.sheets.problems.writing import write_problem

__all__ = [
    "OPEN_BY_STEP",
    "SheetAccount",
    "SheetWarning",
    "account_of",
    "is_lasting",
    "plan_frame",
    "plan_from_frame",
    "problem_from_tables",
    "read_plan",
    "read_problem",
    "sheet_files",
    "tells_what_is_left",
    "typed_goals",
    "typed_length",
    "typed_moment",
    "write_mapping",
    "write_plan",
    "write_problem",
    "write_template",
]
