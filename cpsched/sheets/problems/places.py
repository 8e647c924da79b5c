"""The columns that are headed by a machine, a stage or a crew; and the machines of a book that lists none."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpsched.data.natural_order import natural_order
from cpsched.errors import quoted
from cpsched.questions import Answer, Option
from cpsched.sheets.cells.names import ANY, Lookup, fold, loosely, read_list, read_name, write_list
from cpsched.sheets.cells.sheet import text_of
from cpsched.sheets.cells.units import Measure, split_measure, split_remark, split_unit, time_unit
from cpsched.sheets.cells.vocabulary import DOUBTFUL, LONGEST_HEADING, means, words
from cpsched.sheets.mapping.context import samples
from cpsched.sheets.mapping.fields import JOBS, Field, Kind
from cpsched.sheets.mapping.headings import PREFIXES, is_harmless, match_heading
from cpsched.sheets.mapping.looks import Look, all_look, fits
from cpsched.sheets.mapping.table import LABEL, Column, Table
from cpsched.sheets.problems.machines import Plant, named_machines

LEADS = {field.lead: field for field in JOBS.values() if field.lead}
OWN_HEADINGS = {field.heading for field in JOBS.values()}

_FIRST_HEADINGS = ("job", "processing", "family", "release", "due", "weight")  # no machine's name wins over these
_GAP = re.compile(r" +(?:on|at|auf|en|sur|su|na) +| *[:@] *| +- +|[ _]+", re.I)
_BY_PLACE = {name: JOBS[name] for name in ("processing", "rate", "piece_time", "setup", "release")}
_NUMBERED = re.compile(r"(.{1,100}?)[ _#-]*+(?:\d+|(?<=[ _-])[A-Z])")


class _Placed(NamedTuple):
    field: Field
    place: str
    word: str = ""
    """The rest of the heading, which may name a unit."""


def _placed(heading: str, plant: Plant) -> _Placed | None:
    """What a heading like "Mix", "Mix time" or "Release on M1" stands for."""
    places, processing = plant.places, JOBS["processing"]
    # What cpsched spells out comes first, so that no other name can be taken for it.
    for lead, field in LEADS.items():
        if heading.startswith(lead) and (exact := read_name(heading.removeprefix(lead))) in places.names:
            return _Placed(field, exact)
    for text in (heading, split_unit(heading)[0], split_measure(heading)[0]):
        if place := places.get(read_name(text)):
            return _Placed(processing, place)
        for lead, field in LEADS.items():
            if text.lower().startswith(lead.lower()) and (place := places.get(text[len(lead) :])):
                return _Placed(field, place)
        for gap in _GAP.finditer(text[:LONGEST_HEADING]):
            sides = text[: gap.start()], text[gap.end() :]
            for word, named in (sides, sides[::-1]):
                if place := places.get(read_name(named.strip("()?"))):
                    if matches := match_heading(word, _BY_PLACE):
                        return _Placed(matches[0][1], place, word)
                    if words("hints.eligibility").rank(word) is not None:
                        return _Placed(processing, place)
    return None


def claim_places(table: Table, plant: Plant) -> None:
    """Before the other headings are looked at, as a machine may be called "Setup" or "Tool"."""
    has_own = table.context.is_saved and "version" in table.context.settings
    free = (each for each in table.free_columns() if each.heading and not each.named)
    free = (
        each
        for each in free
        if not each.heading.startswith(PREFIXES) and not (has_own and each.heading in OWN_HEADINGS)
    )
    found = {column: placed for column in free if (placed := _placed(column.heading, plant))}
    spelt_out = {placed[:2] for column, placed in found.items() if column.heading.startswith(tuple(LEADS))}
    for column, (field, place, word) in found.items():
        heading, is_spelt_out = column.heading, column.heading.startswith(tuple(LEADS))
        is_known = any(each.words.rank(heading) is not None for each in table.possible.values())
        means_other = (is_known and not plant.places.get(read_name(heading))) or (  # "Run time", with a stage "Run"
            (field, place) in spelt_out and column.matches(table.possible)
        )
        if fold(heading) in _FIRST_HEADINGS or (means_other and not is_spelt_out):
            continue
        if fold(heading).endswith(fold(place)):
            column.captions.remove(heading)  # the D of "Line D" is not days
        column.captions += [word] if word else []
        if field.kind is Kind.PACE:
            field, column.measure = JOBS["processing"], Measure(field.name == "rate", None)
        table.claim(column, field, place)
        if field.by and (kind := "machine" if place in plant.machines else "stage") != field.by:
            column.fault(table.header, f"{quoted(place)} is a {kind}. Give this by {field.by}.")


def listed_names(column: Column) -> Iterator[str]:
    for text in map(text_of, column.cells):
        if text and text != ANY and not means(text, "all"):
            yield from read_list(text, Lookup(()))


def _sure(table: Table, *names: str) -> list[Column]:
    """The columns that one of these fields would get."""
    best = ((column, column.matches(table.possible)[:1]) for column in table.columns)
    found = [(rank, column) for column, matches in best for rank, field in matches if field.name in names]
    return [column for rank, column in found if rank < 0] or [column for rank, column in found if rank < DOUBTFUL]


def unlisted_plant(count: int | None, jobs: Table, details: Sequence[Table], spans: Sequence[Table]) -> Plant:
    """Those that the options give; or else those that the book names, in its shifts if nowhere else."""
    settings = jobs.context.settings
    if "stages" in settings:
        return _flow_shop(read_list(settings["stages"], Lookup(())), count or 1)
    if count is not None or "machines" in settings:
        numbered = (f"M{number}" for number in range(1, min(count or 0, 10**6) + 1))
        return named_machines(read_list(settings["machines"], Lookup(())) if count is None else numbered)
    tables = (jobs, *details)
    columns = [each for table in tables for name in ("machine", "other_machine") for each in _sure(table, name)]
    found = [name for column in columns for name in listed_names(column)]
    found += [name for table in tables if not _sure(table, "machine") for name in _in_headings(table)]
    found = found or [name for table in spans for column in _sure(table, "on") for name in listed_names(column)]
    spellings: dict[str, str] = {}
    for name in found:
        spellings.setdefault(loosely(name), name)
    return named_machines(sorted(spellings.values(), key=natural_order))


def _flow_shop(stages: list[str], count: int) -> Plant:
    names = {f"{stage} {number}": stage for stage in stages for number in range(1, min(count, 10**4) + 1)}
    plant = named_machines(names)
    for name, stage in names.items():
        plant.machines[name]["stage"] = stage
    plant.stages = stages
    return plant


def _bare_name(column: Column) -> str:
    """A heading without its unit."""
    rest, remark = split_remark(heading := column.heading)
    return rest if heading.endswith((")", "]")) and time_unit(remark) else split_measure(heading)[0]


def _holds_times(column: Column) -> bool:
    cells = [cell for cell in column.cells if not means(cell, "nothing")]
    return all_look(Look.FLAG, cells) or fits(Kind.PACE, cells)


def _in_headings(table: Table) -> list[str]:
    """Headings like "Line 2" or "M3"; in a table of rates also "Saw (pcs/h)"."""
    found = {}
    for column in table.columns:
        name = _bare_name(column)
        if name and not column.named and not match_heading(name, table.possible) and not is_harmless(name):
            numbered = _NUMBERED.fullmatch(name)
            is_machine = numbered and (fold(numbered[1]) in ("m", "l") or numbered[1] in words("columns.machine"))
            has_rate = split_measure(column.heading)[1] and not means(name.split()[-1], "output")
            if (is_machine or column.is_machine or (has_rate and table.role == "rates")) and _holds_times(column):
                found[name] = column
    # Where every job has a time on every one, they may as well be the stages of a flow shop.
    is_full = all(
        all_look(Look.NUMBER | Look.LENGTH, [cells[each.index]])
        for _, cells in table.rows[:50]
        for each in found.values()
    )
    is_full &= not any(rough in ("0", "1") for each in found.values() for rough in map(text_of, each.cells[:50]))
    if (
        len(found) > 1
        and table.role == "jobs"
        and is_full
        and not any(split_measure(each.heading)[1] for each in found.values())
    ):
        text = f"each job has a time under {samples(found)}. Does it need one of them, or all?"
        table.context.ask(table.place, text, _as_machines(list(found)), "machines")
    return list(found)


def _as_machines(names: list[str]) -> list[Answer]:
    listed = write_list(names, ())
    either = Answer("these are machines, and a job runs on one of them", (Option("setting", "machines", listed),))
    in_turn = Answer(
        "these are stages with one machine each, visited in this order", (Option("setting", "stages", listed),)
    )
    return [either, in_turn][: len(names)]


def ask_for_machines(tables: Sequence[Table]) -> None:
    """Of a book that names none. `tables` are the jobs and their details."""
    answers: list[Answer] = []
    for table in tables:
        unknown = [each for each in table.columns if each.heading and (not each.use or each.named == LABEL)]
        if table.role == "rates" or not any(
            name in each.fields for each in tables for name in ("processing", "rate", "piece_time")
        ):
            timed = (_bare_name(each) for each in unknown if _holds_times(each))
            answers += _as_machines([re.sub(r"(?i)[ _](times?|duration)$", "", name) for name in timed])
        texts = [each for each in (*unknown, table.fields.get("operation")) if each and not _holds_times(each)]
        texts.sort(key=lambda each: not JOBS["machine"].words.is_within(each.heading))
        answers += (
            each.answer(JOBS["machine"], is_introduced=True) for each in texts[:4] if fits(Kind.PLACES, each.cells)
        )
    answers.append(Answer("so many identical machines", (Option("machines", "", "1"),), is_example=True))
    text = 'there is no sheet "Machines", and no column names any. What are the machines?'
    tables[0].context.ask(tables[0].place, text, answers, "machines")
