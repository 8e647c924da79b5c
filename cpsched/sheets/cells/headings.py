"""The columns that each kind of sheet may have, and which of them a heading stands for."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, time

from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.sheet import Sheet
from cpsched.sheets.cells.units import amount, measure_of, split_remark, split_unit
from cpsched.sheets.cells.vocabulary import DOUBTFUL, LONGEST_HEADING, Words, own_words, section, words

HEADER_SEARCH_ROWS = 30
_NAMED = -1  # the rank of a column whose meaning the user gave

Headings = Mapping[str, Words]  # by field; a header row is known by the first


def _columns(fields: str, **others: Words) -> dict[str, Words]:
    return {name: others.get(name) or words(f"columns.{name}") for name in fields.split()}


_COLUMN = section("columns")
_PLACE = _COLUMN["on"] | _COLUMN["machine"]
_WORK = "processing rate piece_time pieces_a_cycle quantity unit setup machine"
_RULES = "pauses unbroken min_wait wait_after max_wait tool needs fixed_start"
_SPANS = "begin end on days date hours shift break break_begin break_end"

SHEETS = section("sheets")
SETTING_NAMES = section("settings")
SETTINGS = _columns("setting value")
JOBS = _columns(
    f"job family product {_WORK} release due deadline weight rank after successor lag {_RULES} status step position",
    rate=_COLUMN["rate"] | _COLUMN["speed"],
)
DETAILS = _columns(
    f"product job family step {_WORK} {_RULES}",
    rate=_COLUMN["rate"] | _COLUMN["speed"],
    machine=_COLUMN["machine"] | _COLUMN["on"],
)
MACHINES = _columns(
    "machine stage speed rate piece_time available state pauses unbroken shift hours days begin end "
    "machine_group efficiency daily_hours count setup makes unit status",
    machine=_COLUMN["machine"] | _COLUMN["machine_name"],
)
CHANGEOVERS = _columns(
    "from to time on allowed forbidden", time=own_words("Time") | _COLUMN["setup"] | _COLUMN["processing"], on=_PLACE
)
SHIFTS = _columns(f"{_SPANS} during", on=_PLACE | _COLUMN["resource"] | _COLUMN["tool"])
DOWNTIME = _columns(f"{_SPANS} duration", on=SHIFTS["on"], duration=_COLUMN["processing"] | words("sheets.downtime"))
CALENDARS = _columns(
    "calendar kind on shift begin end repeat during",
    calendar=own_words("Calendar"),
    kind=own_words("Kind"),
    on=_PLACE,
    repeat=own_words("Repeat every, Repeat"),
)
RESOURCES = _columns(
    "resource count during on each shift hours days begin end",
    resource=_COLUMN["resource"] | _COLUMN["tool"] | _COLUMN["machine_name"],
    on=_PLACE,
)
FIXED = _columns("job step machine fixed_start", fixed_start=_COLUMN["fixed_start"] | _COLUMN["begin"])
PREDECESSORS = _columns(
    "after job lag",
    after=_COLUMN["after"] | words("hints.earlier"),
    job=_COLUMN["job"] | _COLUMN["successor"] | words("hints.later"),
)
BY_ROLE: dict[str, Headings] = {
    "jobs": JOBS,
    "machines": MACHINES,
    "changeovers": CHANGEOVERS,
    "forbidden": CHANGEOVERS,
    "settings": SETTINGS,
    **dict.fromkeys(("products", "rates", "operations"), DETAILS),
    **dict.fromkeys(("shifts", "overtime"), SHIFTS),
    "downtime": DOWNTIME,
    "calendars": CALENDARS,
    "resources": RESOURCES,
    "fixed": FIXED,
    "predecessors": PREDECESSORS,
}

PLAN = {
    "job": _COLUMN["job"],
    "machine": _COLUMN["machine"],
    "start": own_words("Start, Start time, Start date, Begin, Starts"),
    "end": own_words("End, End time, End date, Finish, Ends"),
    "exact_start": own_words("Exact start"),
    "exact_end": own_words("Exact end"),
    "stage": own_words("Stage"),
    "family": own_words("Family"),
    "setup": own_words("Changeover, Changeover time, Setup, Setup time"),
    "setup_start": own_words("Changeover start"),
    "due": own_words("Due, Due date"),
    "late": own_words("Late by, Late"),
}
PLAN_SHEETS = ("operations", "plan", "schedule")

_NAMING = frozenset(("job", "machine", "product", "family", "stage", "step", "tool", "on", "shift", "from", "to"))
_COUNTED = frozenset(("quantity", "weight"))
_QUALIFIED = re.compile(r"((?:[A-Z][a-z]+){2,3})[_.]([A-Z][a-z][A-Za-z]+)")
_PLAIN_REMARK = re.compile(
    r"[dmyjta]{2,4}\W?[dmyjta]{2}\W?[dmyjta]{2,4}.{0,9}|hh?:mm(:ss)?|y(es)?/no?|%", re.IGNORECASE
)


def match_heading(heading: str, headings: Headings) -> tuple[str, int] | None:
    """The field that a heading stands for, and its rank among that field's headings."""
    if len(heading) > LONGEST_HEADING or not any(map(str.isalpha, heading)):
        return None
    if exact := _best(heading, headings, 0):
        return exact
    if "rate" in headings and (measure := measure_of(heading)):
        return "rate" if measure.is_rate else "piece_time", 0 if measure.is_sure else DOUBTFUL
    readings = [(heading, headings)]
    rest, remark = split_remark(heading)
    if (timed := split_unit(heading))[1]:
        readings.append((timed[0], {name: each for name, each in headings.items() if name not in _NAMING}))
    if amount(remark):
        readings.append((rest, {name: each for name, each in headings.items() if name in _COUNTED}))
    if _PLAIN_REMARK.fullmatch(remark):
        readings.append((rest, headings))
    matches = (_best(text, fields, affixes) for affixes in (0, 2) for text, fields in readings)
    return next(filter(None, matches), None) or _without_table_name(heading, headings)


def _without_table_name(heading: str, headings: Headings) -> tuple[str, int] | None:
    """A database query heads its columns like "JobHead_ReqDueDate"."""
    if (parts := _QUALIFIED.fullmatch(heading)) is None:
        return None
    is_other = any(words(f"hints.{name}").is_within(parts[1]) for name in ("past", "after", "not_binding"))
    match = None if is_other else match_heading(parts[2], headings)
    return match and (match[0], match[1] + DOUBTFUL // 2)


def _best(text: str, headings: Headings, affixes: int) -> tuple[str, int] | None:
    ranks = ((name, each.rank(text, affixes)) for name, each in headings.items())
    return next(((name, rank) for name, rank in ranks if rank is not None), None)


def match_in(sheet: Sheet, heading: str, headings: Headings) -> tuple[str, int] | None:
    """Like `match_heading`, but what the user has named a column wins."""
    if not sheet.named or (meaning := sheet.named.get(fold(heading))) is None:
        return match_heading(heading, headings)
    found = named_field(meaning, headings)
    return None if found is None else (found, _NAMED)


def named_field(meaning: str, headings: Headings) -> str | None:
    """The field that the user means by "due", "piece time (s)" or "Must finish by"."""
    word = fold(meaning.partition("(")[0])
    own = next((name for name in headings if fold(name) == word), None)
    return own or (match_heading(meaning, headings) or [None])[0]


def find_header(sheet: Sheet, headings: Headings, wanted: Iterable[str] = ()) -> int | None:
    """The index of the row with the most headings, of those that have one of `wanted`, or else the first field."""
    wanted, scores = list(wanted) or [next(iter(headings))], {}
    for index, (_, row) in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        matches = (match_in(sheet, cell, headings) for cell in row if isinstance(cell, str) and cell)
        ranks = dict(sorted(filter(None, matches), reverse=True))
        if found := [ranks[name] for name in wanted if name in ranks]:
            filled = len(row) - row.count("")
            is_text = not any(isinstance(cell, date | time) for cell in row)
            scores[index] = (filled > 1, is_text, len(ranks), -min(found))
    return max(scores, key=scores.__getitem__, default=None)


def fullest_row(sheet: Sheet) -> int:
    """Where the headings probably are, if none is known."""
    counts = [len(cells) - cells.count("") for _, cells in sheet.rows[:HEADER_SEARCH_ROWS]]
    least = max(max(counts) - 1, min(max(counts), 2))
    has_empty_corner = max(counts) == len(sheet.rows[0][1]) == 2 and sheet.rows[0][1][0] == ""
    return 0 if has_empty_corner else next(index for index, count in enumerate(counts) if count >= least)
