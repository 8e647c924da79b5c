"""A result as a workbook to hand out, as CSV, or as a data frame."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from cpsched.data.problem import Problem
from cpsched.data.result import Result
from cpsched.files import AnyPath, as_path
from cpsched.sheets.cells.delimited import write_delimited
from cpsched.sheets.cells.names import write_name
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.timeline import Timeline
from cpsched.sheets.cells.xlsx import Page, workbook_bytes
from cpsched.sheets.problems.writing import Column, name_cells, objective_text, rows_of

_FLOAT_NOISE = 2e-14  # of a time, as in the checker


def write_plan(result: Result, problem: Problem | None, path: AnyPath) -> None:
    """Write a workbook (.xlsx) or the operations alone (.csv). Without the problem, there are no dates or due dates."""
    target, plan = as_path(path), _Plan(result, problem)
    if target.suffix.lower() == ".csv":
        return write_delimited(plan.operations(), target)
    pages = [Page("Summary", plan.summary()), Page("Operations", plan.operations(), has_filter=True)]
    if problem is not None:
        pages.append(Page("Late jobs", plan.late_jobs()))
    target.write_bytes(workbook_bytes([*pages, *plan.run_lists()]))


def plan_frame(result: Result, problem: Problem | None) -> Any:
    """The operations as a pandas data frame, in the problem's numbers, and also as dates if it has a start."""
    try:
        import pandas
    except ImportError:
        raise ImportError("a data frame needs pandas. Get it with: pip install pandas") from None
    frame = pandas.DataFrame([dict(op) for op in result.operations])
    if problem is not None:
        plan = _Plan(result, problem)
        frame["family"] = [plan.families[op.job] for op in result.operations]
        frame["due"] = pandas.Series([plan.dues[op.job] for op in result.operations], dtype=float)
        frame["tardiness"] = [plan.lateness.get(op.job, 0.0) for op in result.operations]
        for column in ("start", "end") if plan.has_dates else ():
            frame[f"{column}_date"] = [problem.moment(time) for time in frame[column]]
    return frame


def _tidy(value: float) -> float:
    """Without the noise that subtraction leaves."""
    return float(f"{value:.10g}")


class _Plan:
    def __init__(self, result: Result, problem: Problem | None) -> None:
        self.result, self.problem = result, problem
        self.ops = ops = result.operations
        jobs = problem.jobs if problem else ()
        self.families = dict.fromkeys(op.job for op in ops) | {job.id: job.family for job in jobs}
        self.dues = dict.fromkeys(op.job for op in ops) | {job.id: job.due for job in jobs}
        self.ends = {op.job: op.end for op in sorted(ops, key=lambda op: op.end)}
        self.lateness = {
            job: end - due
            for job, end in self.ends.items()
            if (due := self.dues[job]) is not None and end - due > _FLOAT_NOISE * end
        }
        start, unit = (problem.start, problem.time_unit) if problem else (None, None)
        self.unit = unit or (None if start is None else "minute")
        self.timeline = Timeline(start, unit)
        self.has_dates = all(self.timeline.on_the_wall(time) for time in (0, max(self.ends.values(), default=0)))
        self._shown: dict[float | None, Cell] = {None: ""}

    def when(self, times: Iterable[float | None]) -> list[Cell]:
        times = list(times)
        for time in set(times):
            if time is not None and time not in self._shown:
                self._shown[time] = (self.has_dates and self.timeline.on_the_wall(time)) or time
        return [self._shown[time] for time in times]

    def with_unit(self, heading: str) -> str:
        return f"{heading} ({self.unit}s)" if self.unit else heading

    def _late_cells(self) -> list[Cell]:
        late = self.lateness
        return [_tidy(late[op.job]) if op.job in late and op.end == self.ends[op.job] else "" for op in self.ops]

    def operations(self) -> list[Sequence[Cell]]:
        ops = self.ops
        starts, ends = [op.start for op in ops], [op.end for op in ops]
        columns: list[Column] = [
            ("Job", name_cells(op.job for op in ops)),
            ("Family", name_cells(self.families[op.job] for op in ops)),
            ("Stage", name_cells(op.stage for op in ops)),
            ("Machine", name_cells(op.machine for op in ops)),
            (self.with_unit("Changeover"), [op.setup for op in ops]),
            ("Start", self.when(starts)),
            ("End", self.when(ends)),
            ("Due", self.when(self.dues[op.job] for op in ops)),
            (self.with_unit("Late by"), self._late_cells()),
        ]
        if self.has_dates and not all(map(self._is_shown_exactly, {*starts, *ends})):
            columns += [("Exact start", starts), ("Exact end", ends)]
        return rows_of(columns)

    def _is_shown_exactly(self, time: float) -> bool:
        shown = self._shown[time]
        return isinstance(shown, datetime) and math.isclose(self.timeline.of_moment(shown), time, rel_tol=1e-15)

    def run_lists(self) -> list[Page]:
        ops, machines = self.ops, self.problem.machines if self.problem else ()
        previous = {machine.id: machine.state for machine in machines}
        befores = []
        for op in ops:
            befores.append(previous.get(op.machine) if op.setup else None)
            previous[op.machine] = self.families[op.job] or op.job
        header, *rows = rows_of(
            [
                ("Job", name_cells(op.job for op in ops)),
                ("Family", name_cells(self.families[op.job] for op in ops)),
                ("Changeover from", name_cells(befores)),
                (
                    "Changeover start",
                    self.when(float(f"{op.start - op.setup:.15g}") if op.setup else None for op in ops),
                ),
                (self.with_unit("Changeover"), [op.setup or "" for op in ops]),
                ("Start", self.when(op.start for op in ops)),
                ("End", self.when(op.end for op in ops)),
                ("Due", self.when(self.dues[op.job] for op in ops)),
                (self.with_unit("Late by"), self._late_cells()),
            ]
        )
        lists: dict[str, list[Sequence[Cell]]] = {name: [("No.", *header)] for name in previous}
        for op, row in zip(ops, rows, strict=True):
            lists[op.machine].append((len(lists[op.machine]), *row))
        return [Page(write_name(name), each) for name, each in lists.items()]

    def late_jobs(self) -> list[Sequence[Cell]]:
        """The latest first."""
        late = sorted(self.lateness, key=self.lateness.__getitem__, reverse=True)
        weights = {job.id: job.weight for job in self.problem.jobs} if self.problem else {}
        columns: list[Column] = [
            ("Job", name_cells(late)),
            ("Family", name_cells(self.families[job] for job in late)),
            ("Due", self.when(self.dues[job] for job in late)),
            ("End", self.when(self.ends[job] for job in late)),
            (self.with_unit("Late by"), [_tidy(self.lateness[job]) for job in late]),
            ("Weight", [weights[job] for job in late]),
        ]
        return rows_of(columns) or [[heading for heading, _ in columns]]

    def summary(self) -> list[Sequence[Cell]]:
        result, problem = self.result, self.problem
        first, last = self.when([0, max(self.ends.values(), default=0)]) if self.has_dates else ("", "")
        rows: list[tuple[str, Cell]] = [
            ("Plan", write_name(problem.name) if problem and problem.name else "Summary"),
            ("Status", result.status),
            ("Minimised", objective_text(problem) if problem else ""),
            ("Objective", result.objective),
            ("Bound", result.bound),
            ("Gap (%)", round(100 * result.gap, 2)),
            ("Start", first),
            ("End", last),
            ("Jobs", len(self.ends)),
            ("Late jobs", len(self.lateness) if problem else ""),
            ("Time unit", self.unit or ""),
            *((name.replace("_", " ").capitalize(), value) for name, value in result.metrics.items()),
            ("Method", write_name(result.method)),
            ("Seconds", round(result.seconds, 2)),
            ("To change the plan", "Edit the sheet Operations. The other sheets are not read back."),
        ]
        return [row for row in rows if row[1] != ""]
