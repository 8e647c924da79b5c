"""Rules that name jobs: predecessors, and work that is fixed."""

import re
from functools import partial

from cpsched.errors import quoted, suggestion
from cpsched.sheets.cells.headings import FIXED, PREDECESSORS
from cpsched.sheets.cells.moments import moments
from cpsched.sheets.cells.names import Lookup, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Sheet
from cpsched.sheets.cells.table import DASHES, Context, Row, Table, open_table, text_of
from cpsched.sheets.cells.vocabulary import means
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.rules.resources import whole_number

_OTHER_SEPARATORS = re.compile(r"\s*[/|&+]\s*|\s+(?:and\s+)?")
_SUGGESTIONS = 20


class Links:
    def __init__(self, jobs: dict[str, Record], context: Context) -> None:
        self._jobs, self._names, self._context = jobs, Lookup(jobs), context

    def _job(self, name: str) -> str:
        if (found := self._names.get(name)) is None:
            near = suggestion(name, self._jobs) if len(self._context.findings.faults) < _SUGGESTIONS else ""
            cure = near if near.startswith("Did") else "If it is finished, remove it here."
            raise CellError(f"there is no job {quoted(name)}. {cure}")
        return found

    def _named_job(self, table: Table, cell: Cell, column: int) -> str:
        return self._job(table.name(cell, column))

    def _listed(self, table: Table, cell: Cell, column: int) -> list[tuple[str, float | None]]:
        """The jobs of "A-1, A-2 + 2 h", each with its lag."""
        text = text_of(cell)
        if self._names.get(text) is None and (text in (*DASHES, "0") or means(text, "nothing")):
            return []
        links: list[tuple[str, float | None]] = []
        for item in read_list(text, self._names):
            name, _, lag = (part.strip() for part in item.rpartition("+"))
            parts = _OTHER_SEPARATORS.split(item)
            if item not in self._jobs and all(map(self._names.get, parts)):
                links += [(self._job(part), None) for part in parts]
            elif item not in self._jobs and self._names.get(name):
                links.append((self._job(name), table.duration(lag, column)))
            else:
                links.append((self._job(item), None))
        return links

    def _add(self, table: Table, row: Row, job: str, field: str) -> None:
        usual = table.read(row, table.columns.get("lag"), table.duration)
        for other, own in table.read(row, table.columns.get(field), partial(self._listed, table)) or ():
            before, after = (other, job) if field == "after" else (job, other)
            lag = usual if own is None else own
            links = self._jobs[after].setdefault("after", [])
            if field == "after" or before not in links:
                links.append(before if lag is None else {"job": before, "lag": lag})

    def read_columns(self, table: Table, rows: dict[str, Row]) -> None:
        for field in ("after", "successor"):
            for job, row in rows.items() if field in table.columns else ():
                self._add(table, row, job, field)

    def read_predecessors(self, sheet: Sheet) -> None:
        if (table := open_table(sheet, PREDECESSORS, self._context)) is None:
            return
        table.claim(PREDECESSORS)
        table.note_ignored()
        if "job" not in table.columns:
            return table.lacks('there is no column "Job". Add it', "job")
        for row in table.rows:
            if (
                job := table.require(row, table.columns["job"], partial(self._named_job, table), "the job")
            ) is not None:
                self._add(table, row, job, "after")

    def read_fixed(self, sheet: Sheet, plant: Plant) -> list[Record]:
        if (table := open_table(sheet, FIXED, self._context)) is None:
            return []
        table.claim(FIXED)
        starts = moments(table, "fixed_start", table.matches(FIXED, "fixed_start"))
        table.note_ignored()
        if "machine" not in table.columns:
            table.lacks('there is no column "Machine". Add it', "machine")
            return []
        machines = Lookup(plant.machines)

        def machine(cell: Cell, column: int) -> str:
            if (found := machines.get(name := table.name(cell, column))) is None:
                raise CellError(f"there is no machine {quoted(name)}. {suggestion(name, plant.machines)}")
            return found

        fixed = []
        for row in table.rows:
            if (start := starts.read(row) if starts else None) is not None and start < 0:
                table.fault(row, table.columns["fixed_start"], "it is before the plan starts. Move one of them.")
            job = table.require(row, table.columns["job"], partial(self._named_job, table), "the job")
            step = table.read(row, table.columns.get("step"), partial(whole_number, table))
            place = table.require(row, table.columns["machine"], machine, "the machine")
            fixed.append({"job": job, "machine": place, "start": start, "step": step})
        return fixed
