"""Finds the sheets of a problem in a workbook, a folder, a CSV file or data frames."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from cpsched.errors import InputError, quoted
from cpsched.files import AnyPath, as_path, load_bytes, naming
from cpsched.sheets.cells.delimited import read_delimited
from cpsched.sheets.cells.headings import JOBS, SHEETS
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.sheet import Cell, Findings, Sheet, tidy_rows
from cpsched.sheets.cells.table import find_header, split_unit
from cpsched.sheets.cells.workbook import Workbook, is_workbook

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_CHANGEOVERS_OF = re.compile(r"(?:change[ _-]?overs?|set[ _-]?ups?)(?:[ _-]*(?:times?|matrix))?[ _(-]+(.+?)\)?", re.I)


@dataclass
class Sheets:
    """A problem's sheets by their role."""

    jobs: Sheet | None = None
    machines: Sheet | None = None
    settings: Sheet | None = None
    changeovers: list[Sheet] = field(default_factory=list)


def changeovers_suffix(name: str) -> str:
    """The "mix" of a sheet "Changeovers mix"."""
    bare = split_unit(name.strip())[0]
    match = None if fold(bare) in SHEETS["changeovers"] else _CHANGEOVERS_OF.fullmatch(bare)
    return match[1] if match else ""


def _role(name: str) -> str | None:
    word = fold(split_unit(name.strip())[0])
    role = next((role for role, words in SHEETS.items() if word in words), None)
    return role or ("changeovers" if changeovers_suffix(name) else None)


def _text_files(folder: Path) -> list[Path]:
    try:
        files = [file for file in folder.iterdir() if file.suffix.lower() in _TEXT_SUFFIXES]
    except OSError as error:
        raise InputError(f"{folder}: it cannot be read ({error.strerror}). Give a folder that you may read.") from None
    files = [file for file in files if not file.name.startswith((".", "~$"))]
    return sorted(files, key=lambda file: (len(file.name), file.name))  # 9 before 10


def sheet_files(folder: AnyPath, *, named_only: bool = False) -> list[Path]:
    """The files of a folder that are named like sheets; and the other text files, if the jobs must be among them."""
    files = _text_files(as_path(folder))
    named = [file for file in files if _role(file.stem)]
    return named if named_only or any(_role(file.stem) == "jobs" for file in named) else files


def load_sheets(path: AnyPath, encoding: str | None, findings: Findings) -> Sheets:
    file = as_path(path)
    if os.path.isdir(file):
        files = {each.name: each for each in _text_files(file)}

        def load(name: str) -> Sheet:
            return read_delimited(load_bytes(files[name]), files[name].stem, name, encoding, findings)

        with naming(path):
            return _assign({name: _role(each.stem) for name, each in files.items()}, load, "file", findings)
    data = load_bytes(path)
    with naming(path):
        if not is_workbook(data):
            return Sheets(read_delimited(data, file.stem, 'sheet "Jobs"', encoding, findings))
        book = Workbook(data, findings)
        return _assign({name: _role(name) for name in book.names}, book.sheet, "sheet", findings)


def _assign(roles: dict[str, str | None], load: Callable[[str], Sheet], noun: str, findings: Findings) -> Sheets:
    if "jobs" not in roles.values():
        listing_jobs = [name for name, role in roles.items() if not role and find_header(load(name), JOBS) is not None]
        if len(listing_jobs) != 1:
            found = f" There are: {', '.join(map(quoted, roles))}." if roles else ""
            wanted = '"Jobs"' if noun == "sheet" else '"Jobs.csv"'
            raise InputError(f"there is no {noun} {wanted}. Give that name to the list of jobs.{found}")
        roles[listing_jobs[0]] = "jobs"
        findings.note(f"the jobs are read from {noun} {quoted(listing_jobs[0])}.")
    sheets = Sheets()
    for name, role in roles.items():
        if role is None or not ((sheet := load(name)).rows or role == "jobs"):
            continue
        if role == "changeovers":
            sheets.changeovers.append(sheet)
        elif (other := getattr(sheets, role)) is not None:
            findings.fault(sheet.place, f"{other.place} holds the {role} too. Rename or remove one of them.")
        else:
            setattr(sheets, role, sheet)
    if ignored := [quoted(name) for name, role in roles.items() if role is None]:
        findings.note(f"ignored {noun}{'s' * (len(ignored) > 1)} {', '.join(ignored)}.")
    return sheets


def sheet_from_frame(name: str, frame: Any) -> Sheet:
    """From a data frame (pandas or polars), a list of records, or a map of headings to columns."""
    place = f"table {quoted(name)}"
    if hasattr(frame, "columns") and hasattr(frame, "index"):
        columns = [(heading, frame.iloc[:, at]) for at, heading in enumerate(frame.columns)]
        # An unnamed index of whole numbers only counts rows, unless it labels a matrix.
        is_matrix = name == "Changeovers" and set(map(str, frame.index)) >= set(map(str, frame.columns))
        if any(frame.index.names) or frame.index.dtype.kind not in "iu" or is_matrix:
            unnamed = {"Jobs": "Id", "Machines": "Id", "Settings": "Setting"}.get(name, "")
            levels = enumerate(frame.index.names)
            columns[:0] = [(heading or unnamed, frame.index.get_level_values(at)) for at, heading in levels]
    elif hasattr(frame, "columns"):
        columns = [(heading, frame[heading]) for heading in frame.columns]
    elif isinstance(frame, Mapping) and all(_is_column(each) for each in frame.values()):
        columns = list(frame.items())
    elif isinstance(frame, list | tuple) and all(isinstance(record, Mapping) for record in frame):
        headings = dict.fromkeys(heading for record in frame for heading in record)
        columns = [(heading, [record.get(heading) for record in frame]) for heading in headings]
    else:
        raise InputError(f"{place}: {quoted(frame)} is not a table. Give a data frame, or a list of records.")
    cells = [[_cell(heading), *_column_cells(values)] for heading, values in columns]
    if len(set(map(len, cells))) > 1:
        raise InputError(f"{place}: its columns differ in length. Fill them up with None.")
    return Sheet(name, place, tidy_rows(zip(*cells, strict=True), place))


def _is_column(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | Mapping)


def _column_cells(values: Any) -> list[Cell]:
    if getattr(values, "dtype", None) == np.float32:
        values = np.asarray(values)  # iterating over a Series would widen 0.1 to 0.10000000149
    cells = [_cell(value) for value in values]
    # Data frames hold dates as midnights.
    moments = [cell for cell in cells if isinstance(cell, datetime)]
    if moments and all(moment.time() == time() and moment.tzinfo is None for moment in moments):
        return [cell.date() if isinstance(cell, datetime) else cell for cell in cells]
    return cells


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.char}8[us]").item()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return str(value)  # as text, a long id keeps all its digits
    if isinstance(value, Real | Decimal):
        number = float(str(value)) if isinstance(value, np.floating) else float(value)
        return "" if math.isnan(number) else number
    for conversion in ("to_pydatetime", "to_pytimedelta"):
        if hasattr(value, conversion):
            value = getattr(value, conversion)()
    return value if isinstance(value, date | time | timedelta) else str(value)
