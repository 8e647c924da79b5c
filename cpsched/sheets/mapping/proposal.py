"""Gives columns their fields. A heading is certain only if it has one meaning, over cells that fit it."""

from typing import NamedTuple

from cpsched.errors import quoted
from cpsched.questions import Answer
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.notation import number_and_word, time_of_day
from cpsched.sheets.cells.sheet import text_of
from cpsched.sheets.cells.units import amount, measure_of, split_price, time_unit
from cpsched.sheets.cells.vocabulary import DOUBTFUL, WEAK, tokens, words
from cpsched.sheets.mapping.doubts import weighed
from cpsched.sheets.mapping.fields import CHANGEOVERS, Field, Fields, Kind
from cpsched.sheets.mapping.headings import LABEL_PREFIX, Match, is_harmless
from cpsched.sheets.mapping.looks import fits, holds_dates, is_unit
from cpsched.sheets.mapping.table import IGNORE, LABEL, Column, Table

_NOT_OF_THE_PRODUCT = ("size", "piece_size", "consumes", "usage")
_MOMENTS = (Kind.MOMENT, Kind.END, Kind.EDGE)


class _Bid(NamedTuple):
    column: Column
    matches: list[Match]
    """What it may still mean, the surest first."""

    @property
    def tier(self) -> int:
        """Named by the user, sure, weak or doubtful: from -1 to 2. An empty column comes after all that are filled."""
        tier = self.matches[0][0] // WEAK
        return tier if self.column.cells or tier < 0 else 3


def propose(table: Table, fields: Fields) -> Table:
    """Claim the free columns whose meaning is certain, and ask about those with two. The rest stay free."""
    table.possible = fields
    for column in table.free_columns():
        if column.named in (LABEL, IGNORE) or (column.heading.startswith(LABEL_PREFIX) and not column.named):
            column.use = column.named or LABEL
    bids = [bid for column in table.free_columns() if (bid := _Bid(column, _matches(column, fields))).matches]
    while bids:
        first = min(bids, key=lambda bid: bid.tier)
        field = first.matches[0][1]
        rivals = [bid for bid in bids if bid.matches[0][1] is field and (bid.tier == first.tier or field.repeats)]
        if first.tier == DOUBTFUL // WEAK:
            rivals = [first]
            _ask_about_heading(first.column, field)
        elif field.repeats:
            rivals = [bid for bid in rivals if bid.tier != DOUBTFUL // WEAK]
            for bid in rivals:
                table.claim(bid.column, field)
        elif field.name not in table.fields and (first.tier < 3 or first.matches[0][0] < DOUBTFUL):
            rivals = _settle(table, field, rivals)
        else:
            rivals = [first]
            if others := _outbid(first, field):
                bids.append(_Bid(first.column, others))
        bids = [bid for bid in bids if not any(bid is each for each in rivals)]
    for column in table.free_columns():
        is_price = fields is CHANGEOVERS and split_price(column.heading)[1]  # there it is no label
        if not column.cells or (is_harmless(column.heading) and not is_price):
            column.use = LABEL
    _pair_units(table)
    return table


def _matches(column: Column, fields: Fields) -> list[Match]:
    matches = column.matches(fields)
    if column.named or column.context.is_saved:
        return matches
    if "rate" in fields and (paced := _measure_beside(column, matches)):
        return paced
    if (
        "unit" in fields
        and not matches
        and _ends_in_unit(column.heading)
        and all(map(is_unit, map(text_of, column.cells)))
    ):
        return [(0, fields["unit"])]
    fitting = [(rank, field) for rank, field in matches if fits(field.kind, column.cells)]
    return [each for rank, field in fitting if (each := weighed(column, rank, field))]


def _measure_beside(column: Column, matches: list[Match]) -> list[Match]:
    """A time or a speed whose unit, in the cells or beside the heading, makes it a rate or a time a piece."""
    if not matches or matches[0][1].name not in ("processing", "speed", "rate", "piece_time"):
        return []
    texts = [*column.captions[1:], *(number_and_word(cell)[1] for cell in column.cells[:1])]
    measure = next(filter(None, map(measure_of, texts)), None)
    return [(0, column.table.possible["rate" if measure.is_rate else "piece_time"])] if measure else []


def _ends_in_unit(heading: str) -> bool:
    found = tokens(heading[:200])
    return any("".join(found[at:]) in words("columns.unit") for at in range(1, len(found)))


def _ask_about_heading(column: Column, field: Field) -> None:
    """If other columns hold all that it may mean, it stays free, and is asked about with the others."""
    table = column.table
    meanings = [table.possible[name] for name in (field.name, *field.instead.split()) if name in table.possible]
    offered = [
        each for each in meanings if (each.repeats or each.name not in table.fields) and fits(each.kind, column.cells)
    ]
    if offered and (field.kind in (Kind.MONEY, Kind.COST_RATE) or not is_harmless(column.heading)):
        answers = [
            column.answer(each, "pcs/h" * (each.name == "rate" and not measure_of(column.heading))) for each in offered
        ]
        answers.insert(len(answers) if offered[0] is field else 0, column.answer(None))
        column.ask(f"it holds {column.samples}. What does it mean?", answers)
        table.claim(column, offered[0])


def _settle(table: Table, field: Field, rivals: list[_Bid]) -> list[_Bid]:
    """Give a field to the first of the columns that claim it equally. Returns those that are done with."""
    columns = sorted((bid.column for bid in rivals), key=lambda each: fold(each.heading) != fold(field.heading))
    clocks = [each for each in columns if field.kind in _MOMENTS and _holds_clock_times(each)]
    first = next((each for each in columns if each not in clocks), columns[0])
    table.claim(first, field)
    if table.role == "machines" and field.name == "machine":
        return [bid for bid in rivals if bid.column is first]
    others = []
    for column in (each for each in columns if each is not first):
        if column in clocks and first not in clocks and not first.clock:
            first.clock, column.use = column, f"the time of day for {first.title}"
        elif all(cells[column.index] == cells[first.index] for _, cells in table.rows):
            column.use = LABEL
        else:
            others.append(column)
    if others:
        _ask_about_rivals(field, [first, *others])
    return rivals


def _ask_about_rivals(field: Field, columns: list[Column]) -> None:
    answers = []
    for column in columns:
        column.use = column.use or LABEL
        own = column.answer(field, is_introduced=True)
        demoted = (each.option(LABEL) for each in columns if each is not column and each.named)
        answers.append(own if not column.named else Answer(own.text, tuple(demoted)))
    rivals = " and ".join(f"{quoted(each.heading)} ({each.samples})" for each in columns[:4])
    table = columns[0].table
    table.context.ask(table.place, f"which column is {field.means}: {rivals}?", answers if table.role else ())


def _outbid(bid: _Bid, field: Field) -> list[Match]:
    """What is left for a column whose field a surer one has: its next meaning, if it has one."""
    column, table = bid.column, bid.column.table
    winner, others = table.fields.get(field.name), bid.matches[1:]
    if table.role == "machines" and field.name == "machine":
        return [(0, table.possible["machine_group"])]
    if (
        winner
        and field.kind in _MOMENTS
        and not winner.clock
        and _holds_clock_times(column)
        and holds_dates(winner.cells)
    ):
        winner.clock, column.use = column, f"the time of day for {winner.title}"
        return []
    if not any(rank < DOUBTFUL for rank, _ in others):
        column.use = LABEL
        return []
    return others


def _holds_clock_times(column: Column) -> bool:
    return bool(column.cells) and all(":" in text_of(cell) and time_of_day(cell) is not None for cell in column.cells)


def _pair_units(table: Table) -> None:
    """A column of units serves the one that its heading names. Else it serves its neighbour, or all of its sort."""
    columns = table.all("unit")
    for units in columns:
        texts = [text_of(cell) for cell in units.cells]
        kinds = [Kind.QUANTITY] if any(amount(text) or not is_unit(text) for text in texts) else []
        kinds += [Kind.LENGTH, Kind.PACE] if any(time_unit(text) and fold(text) != "m" for text in texts) else []
        kinds += [Kind.PACE] if any(is_unit(text) and not amount(text) for text in texts) else []
        served = [each for each in table.columns if each.field and each.field.kind in kinds and not each.units]
        if "quantity" in table.fields:  # its unit is not that of a weight, or of the material
            served = [each for each in served if each.field and each.field.name not in _NOT_OF_THE_PRODUCT]
        numbers = (each for each in table.columns if each.field and each.field.kind in (Kind.LENGTH, Kind.PACE))
        named = [each for each in numbers if fold(each.heading) and fold(units.heading).startswith(fold(each.heading))]
        beside = [each for each in served if each.index == units.index - 1 and len(columns) > 1 and len(kinds) > 1]
        for column in named[-1:] or beside or served:
            column.units = units
        if named or Kind.QUANTITY not in kinds:
            units.use = "the unit of " + ", ".join(each.letter for each in table.columns if each.units is units)
