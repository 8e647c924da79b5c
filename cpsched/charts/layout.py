"""What a Gantt chart shows, whichever library draws it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from cpsched.charts.colours import colours_for
from cpsched.data.natural_order import natural_order
from cpsched.data.problem import Job, Problem
from cpsched.data.result import Operation, Result
from cpsched.errors import InputError, quoted

# Heights, in rows from a row's middle; the axis points down.
JOB_SPAN, CHANGEOVER_SPAN, LATE_SPAN = (-0.33, 0.33), (-0.13, 0.13), (0.33, 0.45)
_LATE_TOLERANCE = 2e-14  # of a time, as in the checker


class Bar(NamedTuple):
    row: int
    start: float
    end: float
    operation: Operation
    job: Job
    previous: Job | None
    lateness: float  # of the whole job; 0 if it is on time


class Band(NamedTuple):
    stage: str
    first: int
    last: int


@dataclass(frozen=True)
class Chart:
    problem: Problem
    title: str
    subtitle: str
    rows: list[str]
    bands: list[Band]
    families: dict[str, list[Bar]]
    """In the legend's order. Jobs without a family are under ""."""
    colours: dict[str, str]
    """By job."""
    changeovers: list[Bar]
    unavailable: list[tuple[int, float]]
    span: tuple[float, float]

    @property
    def bars(self) -> list[Bar]:
        return [bar for bars in self.families.values() for bar in bars]

    @property
    def dated(self) -> bool:
        return self.problem.start is not None

    @property
    def axis_title(self) -> str:
        if self.problem.start is not None:
            return self.problem.start.tzname() or ""
        return f"Time ({self.problem.time_unit}s)" if self.problem.time_unit else "Time"

    def moment(self, time: float) -> datetime:
        """The date on the axis, which keeps the start's offset from UTC throughout so that lengths stay true."""
        assert self.problem.start
        moment = self.problem.moment(time)
        shift = (self.problem.start.utcoffset() or timedelta()) - (moment.utcoffset() or timedelta())
        return moment.replace(tzinfo=None) + shift

    def when(self, time: float) -> str:
        return _when(self.problem, time)

    def how_long(self, duration: float) -> str:
        unit = self.problem.time_unit or ("minute" if self.dated else "")
        return f"{number(duration)} {unit}{'s' if unit and duration != 1 else ''}".strip()


def number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def shown(name: str, longest: int = 80) -> str:
    """A name on one line, with control characters spelt out."""
    text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in name[: longest + 1])
    return text if len(text) <= longest else text[: longest - 1] + "…"


def lay_out(result: Result, problem: Problem) -> Chart:
    stages = problem.stages or (None,)
    machines = sorted(problem.machines, key=lambda machine: stages.index(machine.stage))
    rows = {machine.id: row for row, machine in enumerate(machines)}
    names = sorted({job.family or "" for job in problem.jobs}, key=lambda name: (natural_order(name), name))
    families: dict[str, list[Bar]] = {name: [] for name in names}
    by_job = names == [""] and len(stages) > 1
    # Without families, a job's own colour lets the eye follow it through the stages.
    kinds = {job.id: job.id if by_job else job.family or "" for job in problem.jobs}
    palette = colours_for(list(kinds.values()) if by_job else names)
    changeovers = []
    for bar in _bars(result, problem, rows):
        families[bar.job.family or ""].append(bar)
        if bar.operation.setup > 0:
            changeovers.append(bar._replace(start=bar.start - bar.operation.setup, end=bar.start))
    start = min((op.start - op.setup for op in result.operations), default=0.0)
    end = max((op.end for op in result.operations), default=0.0)
    if start <= end / 4:
        start = 0.0
    end = end if end > start else start + 1
    bands = []
    for stage in problem.stages or ():
        members = [row for row, machine in enumerate(machines) if machine.stage == stage]
        bands.append(Band(stage, members[0], members[-1]))
    late = {bar.job.id for bars in families.values() for bar in bars if bar.lateness}
    return Chart(
        problem=problem,
        title=shown(problem.name or "Schedule"),
        subtitle=_subtitle(result, problem, len(late)),
        rows=list(rows),
        bands=bands,
        families={name: bars for name, bars in families.items() if bars},
        colours={job: palette[kind] for job, kind in kinds.items()},
        changeovers=changeovers,
        unavailable=[(row, min(each.available, end)) for row, each in enumerate(machines) if each.available > start],
        span=(start, end + (end - start) / 100),
    )


def _bars(result: Result, problem: Problem, rows: dict[str, int]) -> Iterator[Bar]:
    jobs = {job.id: job for job in problem.jobs}
    completion: dict[str, float] = defaultdict(float)
    for op in result.operations:
        if op.job not in jobs or op.machine not in rows:
            fault = f"the problem has no job {quoted(op.job)} or no machine {quoted(op.machine)}"
            raise InputError(f"{fault}. Draw the result with the problem that it solves.")
        completion[op.job] = max(completion[op.job], op.end)
    previous: dict[str, Job] = {}
    for op in result.operations:
        job, end = jobs[op.job], completion[op.job]
        lateness = 0.0 if job.due is None or end - job.due <= _LATE_TOLERANCE * end else end - job.due
        yield Bar(rows[op.machine], op.start, op.end, op, job, previous.get(op.machine), lateness)
        previous[op.machine] = job


def _when(problem: Problem, time: float) -> str:
    if problem.start is None:
        return number(time)
    moment = problem.moment(time)
    return moment.strftime("%a %Y-%m-%d %H:%M:%S" if moment.second else "%a %Y-%m-%d %H:%M")


def _subtitle(result: Result, problem: Problem, late: int) -> str:
    weights = problem.objective_weights
    objective = next(iter(weights)).replace("_", " ") if list(weights.values()) == [1] else "objective"
    proof = result.status if result.status == "optimal" or result.gap is None else f"gap {result.gap:.1%}"
    jobs = f"{len(problem.jobs):,} job{'s' if problem.jobs[1:] else ''}"
    if any(job.due is not None for job in problem.jobs):
        jobs += f", {late:,} late" if late else ", none late"
    parts = [jobs, f"{objective} {number(result.objective)} ({proof})"]
    if objective != "makespan" or problem.start is not None:
        parts.append(f"ends {_when(problem, max((op.end for op in result.operations), default=0))}")
    return "  ·  ".join(parts)
