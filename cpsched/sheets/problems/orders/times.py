"""From what the sheets say about an operation to the times of the problem."""

from collections.abc import Sequence

from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.table import Row
from cpsched.sheets.cells.units import Measure, amount, split_unit
from cpsched.sheets.cells.vocabulary import tokens, words
from cpsched.sheets.problems.machines import Plant, rounded
from cpsched.sheets.problems.orders.details import Details
from cpsched.sheets.problems.orders.output import Paces, Quantities, pieces_in, stated_measure
from cpsched.sheets.problems.orders.work import Place, Work, WorkColumns

Processing = float | dict[str, float]


class Timer:
    """Finds an operation's times in the first sheet that has any: the jobs, their details, and then the machines."""

    def __init__(self, columns: WorkColumns, details: list[Details]) -> None:
        self.table, self.plant, self._columns, self._details = columns.table, columns.plant, columns, details
        machines = self.plant.table.columns if self.plant.table else {}
        self._rate_column = next((name for name in ("piece_time", "rate") if name in machines), None)
        self._guess_columns()
        self.quantities = Quantities(self.table) if "quantity" in self.table.columns else None
        self.rates: Paces | None = None
        """Those of the machines, once a job has needed them."""
        self._machine_paces: Work | None = None
        self.is_refused = False
        """Whether the book lacks the columns to time any job."""

    def _guess_columns(self) -> None:
        """A book that would be refused may have just one column of numbers that could be what it lacks."""
        table, sheets = self.table, [self._columns, *(each.columns for each in self._details)]
        has_paces = self._rate_column or any(each.paces for each in sheets)
        if any(each.times or (each.paces and each.quantities) for each in sheets) or (
            has_paces and "quantity" in table.columns
        ):
            return
        name, fits = ("quantity", _may_be_quantity) if has_paces else ("processing", _may_be_processing)
        table.guess_numbers(name, fits)
        if not has_paces and name in table.columns:
            self._columns.times[None] = table.columns[name]

    def units(self) -> set[str | None]:
        """Those of the processing times."""
        sheets = [self._columns] if self._columns.times else [each.columns for each in self._details]
        return {columns.table.units[column] for columns in sheets for column in columns.times.values()}

    def check_columns(self) -> None:
        sheets = [self._columns, *(each.columns for each in self._details)]
        if any(each.times or (each.paces and each.quantities) for each in sheets):
            return
        if not self._rate_column and not any(each.paces for each in sheets):
            self.is_refused = True
            cure = 'Add a column "Processing", one named like each machine or stage, or a quantity and a rate'
            if self.plant.machines:
                self.table.lacks(f"no column holds times. {cure}", "processing")
        elif self.quantities is None:
            self.is_refused = True
            self.table.lacks('there are rates, but no column "Quantity". Add it', "quantity")

    def processing(self, row: Row, said: Sequence[Work]) -> Processing | None:
        """None if nothing gives it a time. Raises CellError."""
        timed = next((work for work in said if work.is_timed), None) or self._on_machines(said[0])
        if timed is None or self.is_refused:
            return None
        timed.is_used, times = True, timed.times
        if timed.paces:
            if (quantity := said[0].quantity or (self.quantities.read(row) if self.quantities else None)) is None:
                raise CellError("its time depends on its quantity, but it has none. Give one.")
            amounts = {pace.amount for pace in timed.paces.values()}
            pieces = {counted: pieces_in(quantity, counted, self.table) for counted in amounts}
            times = times | {place: rounded(time * pieces[counted]) for place, (time, counted) in timed.paces.items()}
        processing = _by_place(times, self.plant)
        for work in said:
            if work.places:
                processing = _only_on(processing, work.places, self.plant)
        return processing

    def _on_machines(self, own: Work) -> Work | None:
        table, name = self.plant.table, self._rate_column
        if table is None or name is None or not (self.quantities or own.quantity):
            return None
        if self._machine_paces is None:
            column = table.columns[name]
            self.rates = paces = Paces(table, column, stated_measure(table, column) or Measure(name == "rate", None))
            found = ((machine, paces.read(row)) for machine, row in self.plant.rows.items())
            self._machine_paces = Work(paces={machine: pace for machine, pace in found if pace})
        return self._machine_paces if self._machine_paces.is_timed else None

    def note_doubts(self) -> None:
        findings = self.table.context.findings
        for details in filter(lambda each: each.has_times and not findings.faults, self._details):
            table, times = details.table, details.columns.times
            if not details.gave_times:
                reason = "as the jobs have their own, or are not listed there"
                findings.note(f"{table.sheet.place}: its times are not used, {reason}.")
            elif details.kind != "job" and times and self.quantities:
                column = next(iter(times.values()))
                cure = table.option("piece time", column) if None in times else '--setting "rate unit=min/pc"'
                table.note(column, f"read as a whole job's time, whatever its quantity. For one piece's, give {cure}.")
        if not findings.faults and self._seem_times_a_piece():
            column = self._columns.times[None]
            cure = f"For one piece's, give {self.table.option('piece time', column)}."
            self.table.note(column, f"read as a whole job's time, whatever its quantity. {cure}")
        if (own := self._columns.paces.get(None)) and self.quantities is None and self.table.cells(own.column):
            self.table.note(own.column, 'it is read as a rate or a time a piece, and not used without a "Quantity".')
        if self.plant.table and self._rate_column and self._machine_paces is None:
            note = 'it is not used. It counts for jobs with a "Quantity" and no time of their own.'
            self.plant.table.note(self.plant.table.columns[self._rate_column], note)

    def _seem_times_a_piece(self) -> bool:
        """Whether the jobs' own times are all tiny, or the same for any quantity of a product."""
        table, column = self.table, self._columns.times.get(None)
        if column is None or self.quantities is None or table.named_as(column):
            return False
        minutes = SECONDS_PER_UNIT[table.units[column] or table.context.timeline.unit or "minute"] / 60
        if 0 < max(table.numbers(column), default=0) * minutes < 1:
            return True
        if (product := table.columns.get("product")) is None or "step" in table.columns:
            return False
        times, lots = (
            {(cells[product], cells[at]) for _, cells in table.rows} for at in (column, self.quantities.column)
        )
        return len(times) == len(table.cells(product)) < len(lots)


def _may_be_quantity(heading: str) -> bool:
    is_scaled = any(map(str.isdecimal, heading)) or "k" in tokens(heading)
    in_plural = [word for word in tokens(heading) if len(word) > 3 and word[-1] == "s"]  # "Cases ordered"
    is_counted = any(map(amount, (heading, *in_plural))) or words("columns.quantity").is_within(heading)
    return bool(is_counted) and not is_scaled and not words("hints.made").is_within(heading)


def _may_be_processing(heading: str) -> bool:
    is_other = any(words(name).is_within(heading) for name in ("hints.not_work", "columns.setup", "columns.due"))
    return split_unit(heading)[1] in ("second", "minute", "hour") and not is_other


def _by_place(times: dict[Place, float], plant: Plant) -> Processing:
    """A time for any machine holds for those that have none of their own."""
    if None in times and len(times) == 1:
        return times[None]
    own = {place: time for place, time in times.items() if place is not None}
    if None not in times:
        return own
    rest = [name for name, machine in plant.machines.items() if name not in own and machine.get("stage") not in own]
    return _on(times[None], rest, plant) | own


def _on(time: float, places: Sequence[str], plant: Plant) -> dict[str, float]:
    """A machine's own time is not divided by its speed later, so that is done here."""
    speeds = {place: plant.machines.get(place, {}).get("speed") or 1 for place in places}
    return {place: time if speed == 1 else rounded(time / speed) for place, speed in speeds.items()}


def _only_on(processing: Processing, places: Sequence[str], plant: Plant) -> dict[str, float]:
    if not isinstance(processing, dict):
        return _on(processing, places, plant)
    stage_of = {name: plant.machines[name].get("stage") for place in places for name in plant.machines_at(place)}
    kept = {}
    for name, stage in stage_of.items():
        if name in processing:
            kept[name] = processing[name]
        elif stage in processing:
            kept |= _on(processing[stage], [name], plant)
    if not kept:
        raise CellError(f"it is to run on {quoted(places[0])}, but has no time there. Give one, or another machine.")
    stages = {stage_of[name] for name in kept}
    others = (place for place in processing if plant.machines.get(place, {"stage": place}).get("stage") not in stages)
    return {place: processing[place] for place in others} | kept
