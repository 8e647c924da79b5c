"""Finds the sheets of a problem in a workbook, a folder or a CSV file, and what each one holds."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import AnyPath, as_path, load_bytes, naming
from cpsched.sheets.cells.delimited import read_delimited
from cpsched.sheets.cells.headings import BY_ROLE, HEADER_SEARCH_ROWS, SHEETS, find_header, fullest_row, match_heading
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.notation import Notation
from cpsched.sheets.cells.sheet import Findings, Sheet
from cpsched.sheets.cells.stacked import with_one_header
from cpsched.sheets.cells.steps_across import with_a_row_a_step
from cpsched.sheets.cells.table import IGNORE, Context, Table, text_of
from cpsched.sheets.cells.units import measure_of, split_remark, split_unit
from cpsched.sheets.cells.vocabulary import words
from cpsched.sheets.cells.workbooks import Workbook, is_workbook
from cpsched.sheets.problems.options import Options
from cpsched.sheets.problems.resemblance import Resemblance, trial_table

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_CHANGEOVERS_OF = re.compile(r"(?:change[ _-]?overs?|set[ _-]?ups?)(?:[ _-]*(?:times?|matrix))?[ _(-]+(.+?)\)?", re.I)
_NUMBERING = re.compile(r"(?:\b|_)(?:week|wk|cw|kw|w)?[ _]?\d+", re.I)
_SINGLE = ("jobs", "machines", "settings")
_ROW_NAMES: dict[str, tuple[str, ...]] = {"jobs": ("job",), "machines": ("machine",)}
_ROW_NAMES |= dict.fromkeys(("products", "rates", "operations"), ("job", "product", "family"))
# With the fields that a sheet needs if only a part of its name says that it holds these.
_RULES: dict[str, set[str]] = {role: set() for role in ("downtime", "shifts", "overtime", "calendars")}
_RULES |= {"predecessors": {"job", "after"}, "resources": {"resource", "count"}, "fixed": {"machine", "fixed_start"}}
_TIMES = {"processing", "rate", "piece_time"}


@dataclass
class Sheets:
    """A problem's sheets by their role."""

    by_role: dict[str, list[Sheet]] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)

    def one(self, role: str) -> Sheet | None:
        return next(iter(self.all(role)), None)

    def all(self, *roles: str) -> list[Sheet]:
        return [sheet for role in roles for sheet in self.by_role.get(role, ())]

    def add(self, role: str, sheet: Sheet, options: Options) -> None:
        if sheet.rows or role == "jobs":
            sheet = _as(role, sheet, options)
            self.by_role.setdefault(sheet.role, []).append(sheet)

    def check_named_columns(self, options: Options, findings: Findings) -> None:
        for column in options.named_columns():
            suited = [sheet for sheet in self.all(*self.by_role) if sheet.rows and column.suits(sheet.role)]
            top = (cell for sheet in suited for _, cells in sheet.rows[:HEADER_SEARCH_ROWS] for cell in cells)
            if fold(column.heading) not in {fold(text_of(cell)) for cell in top}:
                headings = (text_of(cell) for sheet in suited for cell in sheet.rows[fullest_row(sheet)][1])
                cure = suggestion(column.heading, dict.fromkeys(filter(None, headings)))
                findings.fault(f"--column {column.meaning}", f"there is no column {quoted(column.heading)}. {cure}")


def _as(role: str, sheet: Sheet, options: Options) -> Sheet:
    named = {fold(column.heading): column.meaning for column in options.named_columns() if column.suits(role)}
    sheet = replace(sheet, role=role, named=named)
    if role not in _ROW_NAMES:
        return sheet
    sheet = with_one_header(sheet, BY_ROLE[role], _ROW_NAMES[role])
    in_steps = sheet if role == "machines" else with_a_row_a_step(sheet, BY_ROLE[role], _ROW_NAMES[role])
    return in_steps if in_steps is sheet or role == "jobs" else replace(in_steps, role="operations")


def changeovers_suffix(name: str) -> str:
    """The "mix" of a sheet "Changeovers mix"."""
    bare = split_unit(name.strip())[0]
    if bare in SHEETS["changeovers"]:
        return ""
    if match := _CHANGEOVERS_OF.fullmatch(bare):
        return match[1]
    first, _, rest = bare.replace("_", " ").partition(" ")
    return rest if first.casefold().endswith(("zeiten", "matrix", "s")) and first in SHEETS["changeovers"] else ""


def _role(name: str) -> tuple[str, bool] | None:
    """What a sheet's name says that it holds, and whether it says just that."""
    rest, remark = split_remark(name := name.strip())
    for text in (name, split_unit(name)[0], rest if measure_of(remark) else ""):
        for role, names in SHEETS.items():
            if names.rank(text) is not None:
                return role, True
    if changeovers_suffix(name):
        return "changeovers", True
    if match := match_heading(_NUMBERING.sub("", name).strip(" _-"), SHEETS):
        return match[0], False
    return ("rates", False) if measure_of(name) else None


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
    return named if named_only or any(_role(file.stem) == ("jobs", True) for file in named) else files


def load_sheets(path: AnyPath, options: Options, findings: Findings) -> Sheets:
    file = as_path(path)
    if os.path.isdir(file):
        files = {each.name: each for each in _text_files(file)}

        def load(name: str) -> Sheet:
            return read_delimited(load_bytes(files[name]), files[name].stem, name, options.encoding, findings)

        with naming(path):
            return _Sorter({name: each.stem for name, each in files.items()}, load, "file", options, findings).sheets()
    data = load_bytes(path)
    with naming(path):
        if is_workbook(data):
            book = Workbook(data)
            return _Sorter({name: name for name in book.names}, book.sheet, "sheet", options, findings).sheets()
        sheets = Sheets()
        sheets.add("jobs", read_delimited(data, file.stem, 'sheet "Jobs"', options.encoding, findings), options)
        return sheets


class _Sorter:
    """Gives the sheets their roles: as the user says, else by their names, and else by their headings."""

    def __init__(
        self, stems: dict[str, str], load: Callable[[str], Sheet], noun: str, options: Options, findings: Findings
    ) -> None:
        self.stems, self.load, self.noun, self.options, self.findings = stems, cache(load), noun, options, findings
        self.roles: dict[str, str] = {}

    def sheets(self) -> Sheets:
        self._as_told()
        self._by_name()
        if not self._holding("jobs"):
            self._find_jobs()
        self._by_headings()
        sheets = Sheets()
        for name in self.stems:
            if (role := self.roles.get(name, IGNORE)) == IGNORE:
                sheets.ignored.append(name)
            elif role in _SINGLE and (other := sheets.one(role)) and (sheet := self.load(name)).rows:
                cure = f"Remove one of them, or choose with --sheet {quoted(f'{role}={name}')}."
                self.findings.fault(sheet.place, f"{other.place} holds the {role} too. {cure}")
            else:
                sheets.add(role, self.load(name), self.options)
        if ignored := [quoted(name) for name in self._free()]:
            self.findings.note(f"ignored {self.noun}{'s' * (len(ignored) > 1)} {', '.join(ignored)}.")
        return sheets

    def _holding(self, role: str) -> list[str]:
        return [name for name, each in self.roles.items() if each == role]

    def _free(self) -> list[str]:
        return [name for name in self.stems if name not in self.roles]

    def _as_told(self) -> None:
        for role, wanted in self.options.named_sheets():
            pattern = wanted.strip().casefold()
            forms = {name: (name.strip().casefold(), stem.strip().casefold()) for name, stem in self.stems.items()}
            names = [name for name, texts in forms.items() if pattern in texts]
            names = names or [
                name for name, texts in forms.items() if any(fnmatchcase(text, pattern) for text in texts)
            ]
            if not names and role != IGNORE:
                raise InputError(f"there is no {self.noun} {quoted(wanted)}. {suggestion(wanted, self.stems)}")
            self.roles.update(dict.fromkeys(names, role))

    def _by_name(self) -> None:
        guesses = {name: guess for name in self._free() if (guess := _role(self.stems[name]))}
        for is_exact in (True, False):
            taken = [role for role in _SINGLE if self._holding(role)]
            self.roles |= {
                name: role for name, (role, exact) in guesses.items() if exact == is_exact and role not in taken
            }
        # Beside a list of machines, "Resources" are what the machines share.
        for name in self._holding("machines")[::-1]:
            if self._holding("machines")[1:] and fold(self.stems[name]).startswith(
                ("resou", "resso", "recur", "risor")
            ):
                self.roles[name] = "resources"

    def _fields(self, name: str, role: str, wanted: Iterable[str] = ()) -> set[str]:
        """The fields that its headings would surely give, if it had that role."""
        with suppress(InputError):  # the user's other sheets cause no faults
            sheet = _as(role, self.load(name), self.options)
            if (header := find_header(sheet, BY_ROLE[role], wanted)) is not None:
                table = Table(sheet, header, Context(Notation(None, None)))
                table.claim(BY_ROLE[role])
                return {"", *table.columns} - table.doubtful
        return set()

    def _has_times(self, name: str) -> bool:
        return not self._fields(name, "jobs", _TIMES).isdisjoint(_TIMES)

    def _is_plan(self) -> bool:
        rows = (row for name in self._holding("operations") for row in self.load(name).rows[:1])
        return any({"Job", "Machine", "Start", "End"}.issubset(cells) for _, cells in rows)

    def _find_jobs(self) -> None:
        names = self._free()
        if {"Summary", "Operations"} <= set(self.stems.values()) and self._is_plan():
            raise InputError("this is a plan, not a problem. Give the file with the jobs and machines.")
        if len(self.stems) == 1 and not self.options.sheets:
            names = list(self.stems)
        found = {name: fields for name in names if (fields := self._fields(name, "jobs"))}
        if not any("job" in fields for fields in found.values()):
            found = {name: set() for name in names if SHEETS["jobs"].is_within(self.stems[name])} or found
        found = found or {
            name: fields for name in self._holding("operations") if (fields := self._fields(name, "jobs"))
        }
        scores = {
            name: ("job" in fields, "step" not in fields, not fields.isdisjoint((*_TIMES, "quantity", "due")))
            for name, fields in found.items()
        }
        best = [name for name, score in scores.items() if score == max(scores.values())]
        if not best and len(filled := [name for name in names if self.load(name).rows]) == 1:
            best = filled if self.noun == "sheet" or self._has_times(filled[0]) else []  # a refusal lists its columns
        if len(best) != 1:
            there = f" There are: {', '.join(map(quoted, self.stems))}." if self.stems else ""
            wanted = '"Jobs"' if self.noun == "sheet" else '"Jobs.csv"'
            cure = f"Give that name to the list of jobs, or give --sheet {quoted('jobs=' + (best or ['NAME'])[0])}."
            raise InputError(f"there is no {self.noun} {wanted}. {cure}{there}")
        self.roles[best[0]] = "jobs"
        self.findings.note(f"the jobs are read from {self.noun} {quoted(best[0])}.")

    def _by_headings(self) -> None:
        """A sheet of another name is used if the book lacks what it holds; one that might hold rules is pointed out."""
        if not (names := self._free()) or not (jobs := self.load(self._holding("jobs")[0])).rows:
            return
        fields = self._fields(self._holding("jobs")[0], "jobs")
        resemblance = Resemblance(jobs, next(map(self.load, self._holding("machines")), None))
        for name in names:
            with suppress(InputError):  # the user's other sheets cause no faults
                if self.load(name).rows:
                    self._sort(name, fields, resemblance)

    def _sort(self, name: str, jobs: set[str], resemblance: Resemblance) -> None:
        table, place = trial_table(self.load(name)), f"{self.noun} {quoted(name)}"
        role, is_plain = self._guess(name, jobs, table, resemblance)
        content = "forbidden changeovers" if role == "forbidden" else role
        choice = "--sheet " + quoted(f"{IGNORE if is_plain else role or 'ROLE'}={name}")
        if role and is_plain:
            self.roles[name] = role
            self.findings.note(f"the {content} are read from {place}. If not, give {choice}.")
        elif role:
            self.findings.note(f"{place} is not used, but may hold {content}. If so, give {choice}.")
        elif shared := resemblance.shared_name(table):
            cure = f"If it holds products, rates or rules, give {choice}."
            self.findings.note(f"{place} is not used, although it names {quoted(shared)}. {cure}")

    def _guess(self, name: str, jobs: set[str], table: Table, resemblance: Resemblance) -> tuple[str | None, bool]:
        """What a sheet may hold, and whether that is plain enough to use it. `jobs` holds the jobs' fields."""
        stem, details = self.stems[name], self._fields(name, "rates", ("product", "job", "family"))
        pairs = set() if self._has_dates(name) else self._fields(name, "changeovers")
        spans = set() if details else self._fields(name, "shifts", ("begin", "date", "days"))
        named = next((role for role in _RULES if SHEETS[role].is_within(stem)), None)
        is_past, is_list = words("hints.past").is_within(stem), {"from", "to"} <= pairs
        if words("hints.forbidden").is_within(stem):
            return "forbidden", is_list
        has_time = "time" in pairs or any(table.units)
        if (is_list and has_time) or self._is_matrix_of_jobs(name):
            return "changeovers", not self._holding("changeovers") and not is_past
        if details and jobs.isdisjoint(_TIMES) and not self._holding("rates") and not self._holding("operations"):
            if not details.isdisjoint(_TIMES) and details.isdisjoint(("step", "machine", "job")):
                return "products", True
            if not details.isdisjoint(_TIMES) or any(map(measure_of, (*table.titles, *table.headings))):
                return "operations" if "step" in details else "rates", True
        if not (self._holding("machines") or self.options.machines or details or named or self._has_dates(name)):
            own = self._fields(name, "machines", ("machine", "rate", "speed"))
            if not own.isdisjoint(("machine", "rate")) or resemblance.lists_machines(table):
                return "machines", True
        if {"product", "family"} <= details and "job" not in details and "family" not in jobs:
            return "products", True
        if "product" in details and "job" not in details and self._has_families(table, resemblance):
            return "products", True
        if named in ("downtime", "shifts", "overtime", "calendars"):
            role = "shifts" if named == "calendars" and "days" in spans else named
            return role, bool(spans) and role != "calendars" and not is_past
        if named:
            return named, not is_past and _RULES[named] <= self._fields(name, named)
        if {"begin", "end"} <= spans or "date" in spans or (spans and "on" in spans):
            return "shifts" if "days" in spans else "downtime", False
        return resemblance.paired_role(table), False

    def _has_families(self, table: Table, resemblance: Resemblance) -> bool:
        sheets = map(self.load, self._holding("changeovers"))
        return any(resemblance.links(table, trial_table(sheet)) for sheet in sheets if sheet.rows)

    def _is_matrix_of_jobs(self, name: str) -> bool:
        """Whether its rows and columns have the same names, and the jobs have some of them too."""
        with suppress(InputError):
            if rows := (sheet := self.load(name)).rows:
                header = fullest_row(sheet)
                labels = {next(cell for cell in cells if cell != "") for _, cells in rows[header + 1 :]}
                names = {cell for cell in labels.intersection(rows[header][1]) if isinstance(cell, str)}
                jobs = self.load(self._holding("jobs")[0]).rows
                if len(names) >= max(2, len(labels) - 1):
                    return any(not names.isdisjoint(cells) for _, cells in jobs)
        return False

    def _has_dates(self, name: str) -> bool:
        if not (fields := self._fields(name, "shifts")):
            return False
        cells = (text_of(cell) for _, row in self.load(name).rows[:HEADER_SEARCH_ROWS] for cell in row)
        return "days" in fields or ("end" in fields and any(re.search(r"\d[-./]\d+[-./]\d", text) for text in cells))
