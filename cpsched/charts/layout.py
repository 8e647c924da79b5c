"""What a Gantt chart shows, whichever way it is drawn."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile
from typing import NamedTuple

from cpsched.charts.colours import colours_for
from cpsched.data.natural_order import natural_order
from cpsched.data.problem import Machine, Problem
from cpsched.data.result import Result
from cpsched.views import verdict
from cpsched.views.closures import Closure
from cpsched.views.loads import Load, resource_loads
from cpsched.views.plan import MARGIN, PlanView, Run
from cpsched.views.wording import counted, number, shown

_VIOLATIONS_LISTED = 5


class Bar(NamedTuple):
    row: int
    run: Run
    colour: str
    lateness: float  # of the whole job; 0 if it is on time


class Band(NamedTuple):
    stage: str
    first: int
    last: int


@dataclass(frozen=True)
class Chart:
    view: PlanView
    problem: Problem
    machines: list[Machine]
    """The first rows, stage by stage."""
    loads: list[Load]
    """The rows below them."""
    bands: list[Band]
    bars: list[Bar]
    """In the result's order."""
    families: dict[str, list[Bar]]
    """In the legend's order. Jobs without a family are under ""."""
    span: tuple[float, float]
    prefix: str
    """What nearly all the jobs' names begin with. A narrow bar leaves it out."""

    @property
    def title(self) -> str:
        return shown(self.problem.name or "Schedule")

    @property
    def subtitle(self) -> str:
        view, result = self.view, self.view.result
        jobs = counted(len(view.jobs), "job")
        if any(job.due is not None for job in self.problem.jobs):
            jobs += f", {len(view.lateness):,} late" if view.lateness else ", none late"
        parts = [jobs, self.goals]
        if self.problem.goals != [{"makespan": 1}] or self.dated:
            parts.append(f"ends {view.words.when(view.end)}")
        if result.changes is not None:
            parts.append(counted(len(result.changes), "change"))
        if result.violations:
            parts.append(f"{result.status}: {counted(len(result.violations), 'broken rule')}")
        return "  ·  ".join(parts)

    @property
    def warnings(self) -> list[str]:
        """The conflict, and the first few violations."""
        result = self.view.result
        lines = [rule.message for rule in result.violations[:_VIOLATIONS_LISTED]]
        if hidden := len(result.violations) - len(lines):
            lines.append(f"and {hidden:,} more, which an .html chart or a workbook lists")
        return [shown(line, 1000) for line in (result.conflict, *lines) if line]

    @property
    def now(self) -> float | None:
        now = self.view.result.now
        return now if now is not None and self.span[0] <= now <= self.span[1] else None

    @property
    def goals(self) -> str:
        return ", then ".join(map(_standing, verdict.standings(self.view)))

    @property
    def closures(self) -> list[Closure]:
        """Of each row."""
        return [*map(self.view.closures.of, self.machines), *(load.closure for load in self.loads)]

    @property
    def rows(self) -> list[str]:
        resources = (load.resource for load in self.loads)
        return [
            *(machine.id for machine in self.machines),
            *(f"{each.id} ({each.capacity})" if each.capacity > 1 else each.id for each in resources),
        ]

    @property
    def dated(self) -> bool:
        return self.view.has_dates

    @property
    def axis_title(self) -> str:
        if self.dated:
            return self.problem.moment(0).tzname() or ""
        return f"Time ({self.view.words.unit}s)" if self.view.words.unit else "Time"

    def moment(self, time: float) -> datetime:
        """The date on the axis, which keeps the start's offset from UTC throughout so that lengths stay true."""
        return self.problem.moment(0).replace(tzinfo=None) + timedelta(seconds=time * self.problem.unit_seconds)

    def name_of(self, bar: Bar, *, short: bool = False) -> str:
        job = bar.run.op.job
        name = shown(job.removeprefix(self.prefix) if short else job, 40)
        return name + self.view.step_mark(job, bar.run.step)


def lay_out(result: Result, problem: Problem) -> Chart:
    view = PlanView(result, problem)
    stages = problem.stages or (None,)
    machines = sorted(problem.machines, key=lambda machine: stages.index(machine.stage))
    rows = {machine.id: row for row, machine in enumerate(machines)}
    used = {job.family or "" for job in problem.jobs} | {run.family or "" for run in view.runs}
    names = sorted(used, key=lambda name: (natural_order(name), name))
    # Without families, a job's own colour lets the eye follow it through its steps.
    by_job = names == [""] and (len(stages) > 1 or view.has_routes)
    palette = colours_for(list(view.jobs) if by_job else names)
    bars, families = [], {name: list[Bar]() for name in names}
    for run in view.runs:
        job, family = run.op.job, run.family or ""
        bars.append(Bar(rows[run.op.machine], run, palette[job if by_job else family], view.lateness.get(job, 0.0)))
        families[family].append(bars[-1])
    bands, loads = [], resource_loads(view)
    for stage in problem.stages or ():
        members = [row for row, machine in enumerate(machines) if machine.stage == stage]
        bands.append(Band(stage, members[0], members[-1]))
    if loads:
        bands.append(Band("crews, tools", len(machines), len(machines) + len(loads) - 1))
    families = {name: members for name, members in families.items() if members}
    return Chart(view, problem, machines, loads, bands, bars, families, _span(view), _prefix(list(view.jobs)))


def _span(view: PlanView) -> tuple[float, float]:
    start = min((run.setup_start for run in view.runs), default=0.0)
    if 0 < start <= view.end / 4:
        start = 0.0
    end = view.end if view.end > start else start + 1
    return start, end + (end - start) * MARGIN


def _prefix(names: list[str]) -> str:
    """It ends before a number's first digit that is not 0, so that what is left is the whole number."""
    names, odd = sorted(names), len(names) // 20  # a rush order may be named otherwise
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(names[odd], names[-1 - odd], strict=False))
    prefix = re.sub(r"[1-9]\d*$", "", "".join(letter for letter, _ in shared))
    return prefix if len(prefix) > 2 and prefix not in names else ""


def _standing(standing: verdict.Standing) -> str:
    name = verdict.goal_name(standing.weights) if list(standing.weights.values()) == [1] else "objective"
    figure = f"{name.replace('_', ' ')} {number(standing.objective)}"
    if standing.bound is None:
        return figure
    if standing.is_proven:
        return f"{figure} (optimal)"
    return (
        f"{figure} (bound {number(standing.bound)})" if standing.gap_misleads else f"{figure} (gap {standing.gap:.1%})"
    )
