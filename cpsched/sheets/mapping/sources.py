"""Finds the sheets of a book in a workbook, a folder or a CSV file, and what each one holds."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import AnyPath, as_path, load_bytes, naming
from cpsched.questions import Answer, Option
from cpsched.sheets.cells.delimited import read_delimited
from cpsched.sheets.cells.sheet import Sheet, text_of
from cpsched.sheets.cells.units import CURRENCY, measure_of, split_remark, split_unit
from cpsched.sheets.cells.vocabulary import DOUBTFUL, WEAK, words
from cpsched.sheets.cells.workbooks import Workbook, is_workbook
from cpsched.sheets.mapping.context import Context, samples
from cpsched.sheets.mapping.fields import BY_ROLE, Fields
from cpsched.sheets.mapping.headings import match_heading
from cpsched.sheets.mapping.layout import fullest_row, header_of
from cpsched.sheets.mapping.options import ROLE_WORDS, Options, role_named
from cpsched.sheets.mapping.table import IGNORE

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_CHANGEOVERS_OF = re.compile(r"(?:change[ _-]?overs?|set[ _-]?ups?)(?:[ _-]*(?:times?|matrix))?[ _(-]+(.+?)\)?", re.I)
_OF_CHANGEOVERS = re.compile(r"(.+?)[ _-]+(?:change[ _-]?overs?|change)(?:[ _-]*(?:times?|matrix))?|(.+?)wechsel", re.I)
_COSTS = re.compile(r"[ _-]*(?:costs?|kosten)(?![^\W_])", re.I)
_NUMBERING = re.compile(r"(?:\b|_)(?:week|wk|cw|kw|w)?[ _]?\d+|[()]", re.I)
_ONE_OF_EACH = ("jobs", "machines", "settings", "shifts")
_OF_STOCK = {"product", "component", "unit", "quantity", "base_quantity", "lead_time", "cost"}
_TIMES = "processing|rate|piece_time"
# The fields that show what a sheet of an unknown name may hold. A bar stands for "or".
_SIGNS = {
    "changeovers": "from to time",
    "changeover_costs": "from to cost",
    "bill": "job|product component",
    "deliveries": "material arrival quantity",
    "stock": "material stock",
    "operations": "job|product|routing step|operation",
    "rates": f"job|product|family|operation {_TIMES}|machine|setup",
    "predecessors": "after job",
    "fixed": "job machine fixed_start",
    "shifts": "days|hours|shift",
    "downtime": "begin|date",
    "overtime": "begin|date",
    "forbidden": "from to",
    "products": "product",
    "machines": "machine",
    "resources": "resource",
    "settings": "setting value",
}


class Source(NamedTuple):
    """A sheet that is loaded only when needed."""

    title: str
    place: str
    load: Callable[[], Sheet]


def changeovers_suffix(title: str) -> str:
    """The "mix" of a sheet "Changeovers mix", and the "Colour" of "Colour changeover costs"."""
    if _without_currency(title) in ROLE_WORDS["changeover_costs"]:
        return ""
    if (bare := _COSTS.sub("", split_unit(_without_currency(title))[0])) in ROLE_WORDS["changeovers"]:
        return ""
    if match := _CHANGEOVERS_OF.fullmatch(bare) or _OF_CHANGEOVERS.fullmatch(bare):
        return re.sub(r"(?i)^by[ _]", "", match[match.lastindex or 1])
    first, _, rest = bare.replace("_", " ").partition(" ")
    return rest if first.casefold().endswith(("zeiten", "matrix", "s")) and first in ROLE_WORDS["changeovers"] else ""


def _without_currency(title: str) -> str:
    return CURRENCY.sub("", title).replace("()", "").strip()


def _role(title: str) -> tuple[str, bool] | None:
    """What a sheet's name says that it holds, and whether it has a number, as a copy or another week would."""
    rest, remark = split_remark(title := title.strip())
    for text in (_without_currency(title), split_unit(title)[0], rest if measure_of(remark) else ""):
        if role := role_named(text, 0):
            return role, False
    if changeovers_suffix(title):
        return "changeover_costs" if _COSTS.search(title) else "changeovers", False
    if role := role_named(_NUMBERING.sub("", title).strip(" _-")):
        return role, any(map(str.isdecimal, title))
    return ("rates", False) if measure_of(title) else None


def _book_files(folder: Path) -> list[Path]:
    try:
        files = [file for file in folder.iterdir() if file.suffix.lower() in _SUFFIXES and file.is_file()]
    except OSError as error:
        raise InputError(f"{folder}: it cannot be read ({error.strerror}). Give a folder that you may read.") from None
    files = [file for file in files if not file.name.startswith((".", "~$"))]
    return sorted(files, key=lambda file: (len(file.name), file.name))  # 9 before 10


def sheet_files(folder: AnyPath, *, named_only: bool = False) -> list[Path]:
    """The files of a folder that are named like sheets; and unless `named_only`, the others that are no plans."""
    files = _book_files(as_path(folder))
    return [file for file in files if _role(file.stem) or not (named_only or _is_plan(_file_sources(file, None)))]


def _is_plan(sources: Mapping[str, Source]) -> bool:
    """Whether it is a file that cpsched wrote as a plan."""
    by_title = {source.title: source for source in sources.values()}
    source = by_title.get("Operations") if "Summary" in by_title else next(iter(sources.values()), None)
    if (
        source is None
        or (len(sources) > 1 and "Summary" not in by_title)
        or isinstance(sheet := _try(source), InputError)
    ):
        return False
    headings = [text_of(cell).partition(" (")[0] for _, cells in sheet.rows[:1] for cell in cells]
    return {"Job", "Machine", "Start", "End"} <= set(headings) and (len(sources) > 1 or "Changeover" in headings)


def _try(source: Source) -> Sheet | InputError:
    try:
        return source.load()
    except InputError as error:
        return error


def _file_sources(file: Path, encoding: str | None) -> dict[str, Source]:
    """Those of one file in a folder. A workbook with one sheet may go by the file's name."""

    def load() -> Sheet:
        return read_delimited(load_bytes(file), file.name, file.name, encoding)

    def sheet(name: str) -> Sheet:
        with naming(file.name):
            return book().sheet(name)

    if file.suffix.lower() in _SUFFIXES[:3]:
        return {file.name: Source(file.stem, file.name, cache(load))}
    book = cache(lambda: Workbook(load_bytes(file)))
    try:
        names = book().names
    except InputError:  # reported if it is needed
        names = [""]
    if len(names) == 1:
        title = names[0] if _role(names[0]) and not _role(file.stem) else file.stem
        return {file.name: Source(title, file.name, cache(partial(sheet, names[0])))}
    own = names[0] if names and _role(file.stem) and not any(map(_role, names)) else None
    return {
        f"{file.name}/{name}": Source(
            file.stem if name == own else name, f"{file.name}, sheet {quoted(name)}", cache(partial(sheet, name))
        )
        for name in names
    }


def sources_in(path: AnyPath, encoding: str | None) -> dict[str, Source]:
    """By the names that `--sheet` takes. Only the faults of loading a sheet lack the path."""
    if os.path.isdir(file := as_path(path)):
        found = (_file_sources(each, encoding) for each in _book_files(file))
        return {name: source for each in found if not _is_plan(each) for name, source in each.items()}
    data = load_bytes(path)
    with naming(path):
        if not is_workbook(data):
            return {
                "Jobs": Source("Jobs", 'sheet "Jobs"', partial(read_delimited, data, "Jobs", 'sheet "Jobs"', encoding))
            }
        book = Workbook(data)
        sources = {name: Source(name, f"sheet {quoted(name)}", cache(partial(book.sheet, name))) for name in book.names}
        if len(sources) > 1 and _is_plan(sources):
            raise InputError("this is a plan, not a problem. Give the file with the jobs and machines.")
        return sources


class Book:
    """Gives the sheets their roles: as the user says, and else as their names do."""

    def __init__(self, sources: Mapping[str, Source], options: Options, context: Context) -> None:
        self._sources, self._options, self._context = sources, options, context
        self._loaded: dict[str, Sheet] = {}
        self.roles: dict[str, str] = {}
        self._as_told()
        self.told = set(self.roles)
        self._by_name()
        if not self._holding("jobs"):
            self._find_jobs()

    def sheets(self, *roles: str) -> list[tuple[str, Sheet]]:
        """Those that hold something, each with its role."""
        found = ((role, self._load(name)) for role in roles for name in self._holding(role))
        return [(role, sheet) for role, sheet in found if sheet.rows]

    def one(self, role: str) -> Sheet | None:
        return next((sheet for _, sheet in self.sheets(role)), None)

    def unknown(self) -> dict[str, tuple[str, Sheet | InputError]]:
        """The sheets without a role that hold something, or cannot be read, each with its place."""
        found = ((name, self._try(name)) for name in self._free())
        return {
            name: (self._sources[name].place, sheet)
            for name, sheet in found
            if isinstance(sheet, InputError) or sheet.rows
        }

    @property
    def unused(self) -> list[str]:
        return [name for name in self._sources if self.roles.get(name, IGNORE) == IGNORE]

    def _load(self, name: str) -> Sheet:
        if name not in self._loaded:
            title, place, load = self._sources[name]
            self._loaded[name] = replace(load(), name=name, place=place, title=title)
        return self._loaded[name]

    def _try(self, name: str) -> Sheet | InputError:
        return _try(Source("", "", partial(self._load, name)))

    def _holding(self, role: str) -> list[str]:
        return [name for name in self._sources if self.roles.get(name) == role]

    def _free(self) -> list[str]:
        return [name for name in self._sources if name not in self.roles]

    def _as_told(self) -> None:
        forms = {name: (name.strip().casefold(), each.title.strip().casefold()) for name, each in self._sources.items()}
        for role, wanted in self._options.named_sheets():
            pattern = wanted.strip().casefold()
            names = [name for name, texts in forms.items() if pattern in texts]
            names = names or [name for name, texts in forms.items() if any(fnmatchcase(x, pattern) for x in texts)]
            if not names and role != IGNORE and list(self._sources) != ["Jobs"]:
                raise InputError(f"there is no sheet or file {quoted(wanted)}. {suggestion(wanted, self._sources)}")
            self.roles.update(dict.fromkeys(names, role))
        for role in ("jobs", "machines"):
            if len(names := self._holding(role)) > 1:
                cure = f"Choose one with --sheet {role}=NAME, or put their rows together."
                raise InputError(f"{samples(names)} cannot all hold the {role}. {cure}")

    def _by_name(self) -> None:
        found = {name: named for name in self._free() if (named := _role(self._sources[name].title))}
        # Beside a list of machines, "Resources" are what the machines share.
        lists = [*self._holding("machines"), *(name for name, (role, _) in found.items() if role == "machines")]
        for name in lists if len(lists) > 1 else ():
            if name in found and self._sources[name].title.lower().startswith(("resou", "resso", "recur", "risor")):
                found[name] = "resources", False
        for name in (name for name in found if found[name][0] == "products" and self._lists_stock(name)):
            found[name] = "stock", False
        for role in dict.fromkeys(role for role, _ in found.values()):
            told = self._holding(role)
            names = [name for name in found if found[name][0] == role and (role == "jobs" or self._load(name).rows)]
            if role not in _ONE_OF_EACH:  # of several, one with a number may be a copy, and is asked about
                names = [name for name in names if not found[name][1] or len(names) + len(told) == 1]
            elif told:
                continue
            elif len(names) > 1:
                names = self._ask_which(role, names)
            self.roles |= dict.fromkeys(names, role)

    def _lists_stock(self, name: str) -> bool:
        """ "Materials" are products to an ERP system, and what they are made of to a planner."""
        if not self._sources[name].title.lower().startswith("material") or not (sheet := self._load(name)).rows:
            return False
        return "stock" in _fields(sheet, BY_ROLE["stock"]) and _fields(sheet, BY_ROLE["products"]) <= _OF_STOCK

    def _ask_which(self, role: str, names: list[str]) -> list[str]:
        answers = (Answer(self._sources[name].place, (Option("sheet", role, name),)) for name in names[:10])
        self._context.ask("", f"which holds the {role}: {samples(names, 10)}?", answers)
        self.roles |= dict.fromkeys(names[1:], IGNORE)
        return names[:1]

    def _find_jobs(self) -> None:
        if len(self._sources) == 1 and not self.roles.keys() & {name for _, name in self._options.named_sheets()}:
            self.roles = dict.fromkeys(self._sources, "jobs")
            return
        loaded = {name: sheet for name, (_, sheet) in self.unknown().items() if isinstance(sheet, Sheet)}
        sheets = {name: sheet for name, sheet in loaded.items() if sheet.title not in words("labels.sheets")}
        steps = {name: self._load(name) for name in self._holding("operations")}
        for some, most in ((sheets, WEAK), (steps, WEAK), (sheets, DOUBTFUL)):
            if names := [
                name for name in some if some[name].rows and "job" in _fields(some[name], BY_ROLE["jobs"], most)
            ]:
                break
        else:
            names = list(sheets)
        if not names:
            there = f" There are: {samples(self._sources, 20)}." if self._sources else ""
            raise InputError(f'there is no sheet or file "Jobs". Give that name to the list of jobs.{there}')
        self.roles[(self._ask_which("jobs", names) if names[1:] else names)[0]] = "jobs"


def _fields(sheet: Sheet, fields: Fields, most: int = WEAK) -> set[str]:
    headings = map(text_of, sheet.rows[header_of(sheet, fields)][1][:300])
    return {field.name for heading in headings for rank, field in match_heading(heading, fields) if rank < most}


def likely_roles(sheet: Sheet, book: Book) -> list[str]:
    """What a sheet may hold, by its name and its headings."""
    roles = [role for role, names in ROLE_WORDS.items() if names.is_within(sheet.title) and role != "jobs"]
    header = fullest_row(sheet)
    above = set(sheet.rows[header][1]) - {""}
    if sum(not above.isdisjoint(cells[:2]) for _, cells in sheet.rows[header + 1 :]) > 1:  # a matrix
        roles += ["changeovers", "changeover_costs"]
    top = (text_of(cell) for _, cells in sheet.rows[: header + 1] for cell in cells[:100])
    roles += ["rates"] * any(map(measure_of, top))
    for role, signs in _SIGNS.items():
        fields = _fields(sheet, BY_ROLE[role])
        roles += [role] * all(not fields.isdisjoint(sign.split("|")) for sign in signs.split())
    return [role for role in dict.fromkeys(roles or ["downtime", "rates"]) if role != "machines" or not book.one(role)]
