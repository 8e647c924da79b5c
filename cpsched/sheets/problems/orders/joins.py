"""Joins the row of an order, or of a step, to what the other sheets say about it."""

from collections.abc import Sequence

from cpsched.errors import quoted
from cpsched.sheets.problems.machines import Record
from cpsched.sheets.problems.orders.details import Details
from cpsched.sheets.problems.orders.merging import combined
from cpsched.sheets.problems.orders.work import Work


class Joins:
    def __init__(self, sheets: Sequence[Details]) -> None:
        self.sheets = sheets
        self._inherited: dict[tuple[int, ...], Work] = {}

    def with_details(
        self, own: Work, *, is_step: bool, of_job: Record | None = None
    ) -> tuple[Work, list[tuple[Details, str]]]:
        """With what the other sheets say about it; and those sheets, each with its key there."""
        known, said, found = {**(of_job or {}), **own.values}, [], []
        for details in self.sheets:
            if is_step and not (details.is_by_step or (details.kind == "tool" and "needs" in own.values)):
                continue
            if (name := details.name_for(known)) is None:
                self._mind_missing(details, known)
            elif details.is_route:
                found.append((details, name))
            elif work := details.work(name, known):
                found.append((details, name))
                said.append(work)
                known = work.values | known
        if not said:
            return own, found
        if (key := tuple(map(id, said))) not in self._inherited:
            self._inherited[key] = combined(said)
        return combined([own, self._inherited[key]]), found

    def _mind_missing(self, details: Details, known: Record) -> None:
        """A missing time is a fault anyway. A missing rule would go unnoticed."""
        columns, name = details.columns, known.get(details.kind)
        fields = details.table.fields.keys() - {details.kind}
        limits = (
            columns.marks
            or "machine" in fields
            or (details.kind != "job" and not fields.isdisjoint(("tool", "needs", "setup")))
        )
        if name and limits and not details.is_route and not (columns.times or columns.paces):
            details.table.context.choose("missing products", details.table.place, f"it has no row for {quoted(name)}.")
