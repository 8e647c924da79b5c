"""What a Gantt chart shows, whichever way it is drawn."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate, takewhile
from typing import NamedTuple

from cpsched.charts.colours import colours_for
from cpsched.charts.lanes import lanes_of
from cpsched.data.changeovers import FAMILY
from cpsched.data.natural_order import natural_order
from cpsched.data.problem import Machine, Problem
from cpsched.data.result import Result
from cpsched.errors import InputError, quoted, suggestion
from cpsched.views import verdict
from cpsched.views.closures import ALWAYS_OPEN, Closure, Span
from cpsched.views.loads import Load, is_person, resource_loads
from cpsched.views.parts import name_of_part
from cpsched.views.plan import MARGIN, PlanView, Run
from cpsched.views.stock import Stock, stocks
from cpsched.views.wording import counted, number, shown

_VIOLATIONS_LISTED = 5
_MOST_STOCKS = 30  # rows; those that run short come first


class Bar(NamedTuple):
    row: int
    run: Run
    colour: str
    lateness: float  # of the whole job; 0 if it is on time
    lane: Span = (0, 1)
    """The part of its row's height that it takes, from the top."""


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
    stocks: list[Stock]
    """And the last rows."""
    edges: list[int]
    """Where each row begins, and where the last one ends. A row with many bars at once is taller than 1."""
    bands: list[Band]
    bars: list[Bar]
    """In the result's order."""
    colour_by: str | None
    """The attribute that gives the bars their colours; None for the family."""
    legend: dict[str, str]
    """The colour of each of its values, in order. Jobs without one are under ""."""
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
        parts = [jobs + (f", {len(result.rejected):,} left out" if result.rejected else ""), self.goals]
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
        return [
            *map(self.view.closures.of, self.machines),
            *(load.closure for load in self.loads),
            *[ALWAYS_OPEN] * len(self.stocks),
        ]

    @property
    def rows(self) -> list[str]:
        resources = (load.resource for load in self.loads)
        return [
            *(machine.id for machine in self.machines),
            *(f"{each.id} ({each.capacity})" if each.capacity > 1 else each.id for each in resources),
            *(stock.material.id for stock in self.stocks),
        ]

    @property
    def dated(self) -> bool:
        return self.view.has_dates

    @property
    def axis_title(self) -> str:
        if self.dated:
            return self.problem.moment(0).tzname() or ""
        return f"Time ({self.view.words.unit}s)" if self.view.words.unit else "Time"

    def y(self, row: int, height: float = 0) -> float:
        """The place of a height in a row, which is measured in that row's own heights from its middle."""
        first, last = self.edges[row : row + 2]
        return (first + last - 1) / 2 + height * (last - first)

    def moment(self, time: float) -> datetime:
        """The date on the axis, which keeps the start's offset from UTC throughout so that lengths stay true."""
        return self.problem.moment(0).replace(tzinfo=None) + timedelta(seconds=time * self.problem.unit_seconds)

    def name_of(self, bar: Bar, *, short: bool = False) -> str:
        job = bar.run.op.job
        name = shown(job.removeprefix(self.prefix) if short else job, 40)
        return name + self.view.step_mark(job, bar.run.step) + ("" if short else name_of_part(bar.run.op, bar.run.job))


def lay_out(result: Result, problem: Problem, colour_by: str | None = None) -> Chart:
    view = PlanView(result, problem)
    stages = problem.stages or (None,)
    machines = sorted(problem.machines, key=lambda machine: stages.index(machine.stage))
    rows = {machine.id: row for row, machine in enumerate(machines)}
    by = colouring(problem, colour_by)
    legend = legend_for(view, by)
    # Without families, a job's own colour lets the eye follow it through its steps.
    by_job = not any(legend) and (len(stages) > 1 or view.has_routes or problem.uses("lots"))
    palette, (lanes, heights) = colours_for(list(view.jobs)) if by_job else legend, lanes_of(view)
    bars = [
        Bar(
            rows[run.op.machine],
            run,
            palette[run.op.job if by_job else value_of(run, by)],
            view.lateness.get(run.op.job, 0.0),
            lane,
        )
        for run, lane in zip(view.runs, lanes, strict=True)
    ]
    bands, loads, materials = [], resource_loads(view), stocks(view)[:_MOST_STOCKS]
    for stage in problem.stages or ():
        members = [row for row, machine in enumerate(machines) if machine.stage == stage]
        bands.append(Band(stage, members[0], members[-1]))
    sizes = [heights.get(machine.id, 1) for machine in machines]
    crews = "people" if all(is_person(load.resource) for load in loads) else "crews, tools"
    for name, count in ((crews, len(loads)), ("materials", len(materials))):
        if count:
            bands.append(Band(name, len(sizes), len(sizes) + count - 1))
            sizes += [1] * count
    edges, prefix = [0, *accumulate(sizes)], _prefix(list(view.jobs))
    return Chart(view, problem, machines, loads, materials, edges, bands, bars, by, legend, _span(view), prefix)


def colouring(problem: Problem, name: str | None) -> str | None:
    """The attribute to colour by, or None for the family. Without families, it is the first one by default."""
    owners = [each for job in problem.jobs for each in job.with_steps] if problem.uses("attributes") else []
    known = dict.fromkeys(each for owner in owners for each in owner.attributes or ())
    if name is None:
        return None if problem.uses("family") else next(iter(known), None)
    if name not in known and name != FAMILY:
        raise InputError(f"there is no attribute {quoted(name)} to colour by. {suggestion(name, [*known, FAMILY])}")
    return name if name in known else None


def value_of(run: Run, attribute: str | None) -> str:
    return (run.family if attribute is None else run.attributes.get(attribute)) or ""


def legend_for(view: PlanView, attribute: str | None) -> dict[str, str]:
    """A value keeps its colour in a plan that leaves some jobs out."""
    used = {value_of(run, attribute) for run in view.runs}
    given = ((job.family if attribute is None else (job.attributes or {}).get(attribute)) for job in view.jobs.values())
    names = sorted(used | {name or "" for name in given}, key=lambda name: (natural_order(name), name))
    return {name: colour for name, colour in colours_for(names).items() if name in used}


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
