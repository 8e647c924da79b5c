"""The columns that a plan's sheets share."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from cpsched.data.fields import State
from cpsched.data.problem import Job
from cpsched.sheets.cells.names import fold, write_name
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.units import split_unit
from cpsched.sheets.mapping.headings import match_heading
from cpsched.sheets.plans.fields import LEFT_IN, PLAN, REPLANNED_AT, TOOLS_AT
from cpsched.sheets.problems.writing import Column, name_cells
from cpsched.views.changes import change_in_words, shift_in_words
from cpsched.views.notes import notes_on
from cpsched.views.parts import part_in_words
from cpsched.views.plan import PlanView, Run
from cpsched.views.wording import overdue_since

_OWN_HEADINGS = ("units", "from", "until")
_LABEL_COLUMNS = 5  # on paper; further labels share one column, so that the print stays large enough to read


def tidy(value: float) -> float:
    """Without the noise that subtraction leaves."""
    return float(f"{value:.10g}")


def text_cell(text: str) -> Cell:
    return write_name(text) if text else ""


def map_cell(value: Mapping[str, State] | str | None) -> Cell:
    """For the next replan to read."""
    if isinstance(value, str):
        return text_cell(value)
    return json.dumps(value, ensure_ascii=False) if value else ""


class Columns:
    def __init__(self, view: PlanView) -> None:
        self.view = view

    def when(self, times: Iterable[float | None]) -> list[Cell]:
        """Dates, if the plan has them."""
        view = self.view
        return ["" if time is None else (view.has_dates and view.words.wall(time)) or time for time in times]

    def _by(self, times: Iterable[float | None]) -> list[Cell]:
        view, times = self.view, list(times)
        days = (view.words.last_day(time) if time is not None and view.has_dates else None for time in times)
        return [day or cell for day, cell in zip(days, self.when(times), strict=True)]

    def is_shown_exactly(self, time: float) -> bool:
        """A date can lose a fraction of a second, or which of two hours it means when the clocks go back."""
        moment = self.view.words.wall(time) if self.view.has_dates else None
        problem = self.view.problem
        return not (moment and problem) or math.isclose(problem.time_of(moment), time, rel_tol=1e-15)

    def of_the_replan(self) -> list[tuple[str, Cell]]:
        """What the next replan must know, and no operation says."""
        result = self.view.result
        facts = [(LEFT_IN, result.left_in), (TOOLS_AT, result.tools_at)]
        return [(REPLANNED_AT, self.when([result.now])[0]), *((name, map_cell(each)) for name, each in facts)]

    def names(self, runs: Sequence[Run]) -> list[Column]:
        return [
            ("Job", name_cells(run.op.job for run in runs)),
            ("Step", [run.step if self.view.has_routes else "" for run in runs]),
            ("Family", name_cells(run.family for run in runs)),
        ]

    def due(self, jobs: Sequence[Job]) -> Column:
        cells = zip(jobs, self._by(job.due for job in jobs), strict=True)
        return "Due", [overdue_since(job) or cell for job, cell in cells]

    def late_by(self, runs: Sequence[Run]) -> Column:
        late = self.view.lateness
        cells: list[Cell] = [tidy(late[run.op.job]) if run.is_last and run.op.job in late else "" for run in runs]
        return self.view.words.with_unit("Late by"), cells

    def deadline(self, jobs: Sequence[Job]) -> Column:
        return "Must finish by", self._by(job.deadline for job in jobs)

    def labels(self, jobs: Sequence[Job], *, on_paper: bool = False) -> list[Column]:
        names, labels = self.view.label_names, [self.view.labels(job) for job in jobs]
        own = names[: _LABEL_COLUMNS - 1] if on_paper and len(names) > _LABEL_COLUMNS else names
        columns: list[Column] = [
            (_label_heading(name), name_cells(each.get(name) or None for each in labels)) for name in own
        ]
        if len(own) < len(names):
            rest = ((f"{name}: {text}" for name, text in each.items() if text and name not in own) for each in labels)
            columns.append(("Other labels", [text_cell("; ".join(each)) for each in rest]))
        return columns

    def notes(self, runs: Sequence[Run], *, on_paper: bool = False, lead: str | None = None) -> Column:
        """On paper they hold the deadlines, which are too few for a column."""
        view = self.view

        def sentences(run: Run) -> Iterator[str]:
            if lead and run is runs[0]:
                yield lead
            for rule in view.broken_by(run):
                yield f"Breaks a rule: {rule.kind.replace('_', ' ') + '.' if on_paper else rule.message}"
            if on_paper and run.is_last and run.job.deadline is not None:
                yield f"Must finish by {view.words.by(run.job.deadline)}."
            if change := view.change_of(run):
                yield "Changed." if on_paper else change_in_words(view, change)
            if (shift := view.shift_of(run)) and view.has_shifted_far(run):
                yield shift_in_words(view, shift)
            if not on_paper and (part := part_in_words(run.op, run.job)):
                yield f"{part.capitalize()}."
            yield from notes_on(view, run)

        return "Notes", [text_cell(" ".join(sentences(run))) for run in runs]


def _label_heading(name: str) -> str:
    """A label must not pass for one of the plan's own columns when the plan is read back."""
    is_taken = match_heading(name, PLAN) or fold(split_unit(name)[0]) in _OWN_HEADINGS
    return write_name(f"Label: {name}" if is_taken else name)
