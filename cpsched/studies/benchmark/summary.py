"""What a benchmark found, by size."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from statistics import fmean
from typing import Any

from cpsched.errors import quoted
from cpsched.studies.benchmark.folder import Instance
from cpsched.studies.benchmark.rows import Row, Trace, distance

_PROOF_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Summary:
    """One method's runs on one size, or on "all". Distances and gaps are fractions; None means that no run has one."""

    size: str
    method: str
    runs: int
    errors: int
    distance: float | None
    worst: float | None
    below: int
    equal: int
    above: int
    gap: float | None
    proofs: int
    seconds: float | None
    longest: float | None
    first_seconds: float | None
    peak_mb: float | None
    unknown: int = 0
    """Runs whose schedule breaks a rule, without a proof that it must."""


@dataclass(frozen=True)
class Benchmark:
    rows: tuple[Row, ...]
    instances: tuple[Instance, ...] = ()
    reference: str = "best"
    """The column of best.csv that distances are measured from."""
    interrupted: bool = False

    @property
    def errors(self) -> list[Row]:
        return [row for row in self.rows if row.error]

    def summary(self) -> list[Summary]:
        """A line for each size and method, smallest first, and then one for each method over all sizes."""
        methods = list(dict.fromkeys(row.method for row in self.rows))
        sizes = {row.file: (row.jobs, row.stages or 1, row.machines or 1) for row in self.rows if row.jobs}
        groups: dict[tuple[tuple[int, int, int], int], list[Row]] = defaultdict(list)
        for row in self.rows:
            if row.file in sizes:
                jobs, stages, machines = sizes[row.file]
                groups[(jobs, stages, machines if stages == 1 else 0), methods.index(row.method)].append(row)
        lines = [_summarise(_size_name(*size), groups[size, method]) for size, method in sorted(groups)]
        return lines + [_summarise("all", [row for row in self.rows if row.method == name]) for name in methods]

    def contradictions(self) -> list[str]:
        """Runs that cannot be right if best.csv is: a bound above a known schedule, or a schedule below an optimum."""
        known = {instance.path.name: instance for instance in self.instances}
        faults = ((row, _contradiction(row, known[row.file])) for row in self.rows if row.file in known)
        return [f"{quoted(row.file)}, {row.method}, seed {row.seed}: {fault}." for row, fault in faults if fault]

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Each method's mean distance over time: a page that a notebook shows, or a file (html, png, svg or pdf)."""
        from cpsched.charts import quality_over_time

        solved = [row for row in self.rows if row.trace]
        found: dict[str, float] = defaultdict(lambda: math.inf)
        for row in solved:
            found[row.file] = min(found[row.file], row.trace[-1][1])
        traces: dict[str, list[Trace]] = defaultdict(list)
        for row in solved:
            base = found[row.file] if row.reference is None else row.reference
            if base:  # nothing is a percentage of zero
                traces[row.method].append(tuple((seconds, distance(value, base)) for seconds, value in row.trace))
        against = self.reference if any(row.reference is not None for row in solved) else "the best run"
        end = max((row.seconds or 0 for row in solved), default=0)
        return quality_over_time({name: _mean_trace(each, end) for name, each in traces.items()}, against, path)

    def __repr__(self) -> str:
        return f"<Benchmark: {len(self.rows)} runs, {len(self.errors)} errors>"


def _contradiction(row: Row, instance: Instance) -> str | None:
    best = instance.best
    if row.status == "infeasible" and best is not None:
        return f"it is called infeasible, but a schedule of {best:.10g} is known"
    if row.objective is None or row.breaks_rules:
        return None
    if instance.infeasible:
        return "the schedule keeps every rule of a problem that is listed as infeasible"
    if best is None:
        return None
    if row.bound is not None and distance(row.bound, best) > _PROOF_TOLERANCE:
        return f"the bound {row.bound:.10g} is above the best known schedule, {best:.10g}"
    if instance.optimal and row.objective < best * (1 - _PROOF_TOLERANCE):
        return f"the objective {row.objective:.10g} is below the proven optimum, {best:.10g}"
    for rank, (value, known) in enumerate(zip(row.goals, instance.goals, strict=False), 1):
        if not math.isclose(value, known, rel_tol=_PROOF_TOLERANCE):  # the first goal that differs decides
            if value > known and row.status == "optimal":
                return f"goal {rank} is called optimal at {value:.10g}, but {known:.10g} is known"
            if value < known and instance.optimal:
                return f"goal {rank} is {value:.10g}, below the proven optimum, {known:.10g}"
            break
    return None


def _size_name(jobs: int, stages: int, machines: int) -> str:
    return f"{jobs}x{machines}" if stages == 1 else f"{jobs}x{stages} stages"


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _mean(values: Iterable[float | None]) -> float | None:
    known = _known(values)
    return fmean(known) if known else None


def _summarise(size: str, rows: Sequence[Row]) -> Summary:
    distances = _known(row.distance for row in rows)
    return Summary(
        size=size,
        method=rows[0].method,
        runs=len(rows),
        errors=sum(row.objective is None and not row.breaks_rules for row in rows),
        distance=_mean(distances),
        worst=max(distances, default=None),
        below=sum(each < 0 for each in distances),
        equal=distances.count(0),
        above=sum(each > 0 for each in distances),
        gap=_mean(row.gap for row in rows),
        proofs=sum(row.status in ("optimal", "infeasible") for row in rows),
        seconds=_mean(row.seconds for row in rows),
        longest=max(_known(row.seconds for row in rows), default=None),
        first_seconds=_mean(row.first_seconds for row in rows),
        peak_mb=max(_known(row.peak_mb for row in rows), default=None),
        unknown=sum(row.status == "unknown" for row in rows),
    )


def _mean_trace(traces: Sequence[Trace], end: float) -> Trace:
    """The mean of step functions, from when the last of them has begun."""
    events = sorted((seconds, run, -value) for run, trace in enumerate(traces) for seconds, value in trace)
    current: dict[int, float] = {}
    total, means = 0.0, {}
    for seconds, run, negated in events:
        total += -negated - current.get(run, 0.0)
        current[run] = -negated
        if len(current) == len(traces):
            means[seconds] = total / len(traces)
    means[max(end, events[-1][0])] = total / len(traces)
    return tuple(means.items())
