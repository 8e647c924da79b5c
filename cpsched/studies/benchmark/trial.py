"""One run of a benchmark, as it happens in a worker."""

import ctypes
import gc
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cpsched.data.problem import Problem
from cpsched.data.result import Progress
from cpsched.engine.features import features_of
from cpsched.errors import InputError
from cpsched.formats import read
from cpsched.limits import MAX_FILE_BYTES
from cpsched.studies.benchmark.folder import Instance
from cpsched.studies.benchmark.rows import Row, Trace

_REHEARSAL_SECONDS = 1.0
_TRACE_STEP = 1.2  # points lie at least this factor apart in time

_rehearsed: set[object] = set()


@dataclass(frozen=True)
class Trial:
    """It carries its file's bytes, so that a cluster needs no shared disk."""

    row: Row
    content: bytes
    format: str | None
    options: Mapping[str, Any]
    infeasible: bool = False

    @classmethod
    def of(cls, row: Row, instance: Instance, options: Mapping[str, Any]) -> "Trial":
        try:
            with instance.path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)  # the reader refuses one that is too long
        except OSError as error:
            raise InputError(f"it cannot be read ({error.strerror}). Restore it, or take it off best.csv.") from None
        return cls(row, content, instance.format, options, instance.infeasible)

    def __call__(self) -> Row:
        row = self.row
        try:
            problem = self._problem()
            row = replace(row, jobs=len(problem.jobs), machines=len(problem.machines))
            row = replace(row, stages=len(problem.stages or [None]))
            return self.measure(problem, row)
        except Exception as error:
            if self.infeasible and isinstance(error, InputError):  # what is impossible on its face is refused
                return replace(row, status="infeasible", stopped_by="refusal")
            return failed(row, error)

    def _problem(self) -> Problem:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, self.row.file)
            path.write_bytes(self.content)
            try:
                return read(path, format=self.format)
            except InputError as error:
                faults = (fault.removeprefix(f"{path}: ").replace(str(path), path.name) for fault in error.faults)
                raise InputError(*faults) from None

    def measure(self, problem: Problem, row: Row) -> Row:
        from cpsched.api.solving import solve  # only the workers need Numba

        options = {"method": row.method, "seed": row.seed, "workers": row.workers, **self.options}
        # The first solve of a kind loads libraries and compiled code, which would count against that one row.
        kind = (row.method, features_of(problem), *problem.objective_weights)
        if kind not in _rehearsed:
            solve(problem, time_limit=min(row.time_limit, _REHEARSAL_SECONDS), **options)
            _rehearsed.add(kind)
        progress: list[Progress] = []
        with watching_memory() as peak:
            result = solve(problem, time_limit=row.time_limit, on_progress=progress.append, **options)
        points = [(each.seconds, each.objective) for each in progress if each.keeps_rules]
        trace = () if result.violations else thinned([*points, (result.seconds, result.objective)])
        return replace(
            row,
            status=result.status,
            objective=result.objective,
            bound=result.bound,
            gap=result.gap,
            seconds=round(result.seconds, 4),
            first_seconds=trace[0][0] if trace else None,
            best_seconds=trace[-1][0] if trace else None,
            peak_mb=peak.megabytes,
            found_by=result.found_by or "",
            proved_by=result.proved_by or "",
            stopped_by=result.stopped_by or "",
            trace=trace,
            goals=tuple(goal.objective for goal in result.goals or ()),
        )


def failed(row: Row, error: Exception) -> Row:
    if isinstance(error, InputError) and error.faults:
        return replace(row, error=error.faults[0])
    return replace(row, error=f"{type(error).__name__}: {error}"[:1000])


def thinned(points: Sequence[tuple[float, float]]) -> Trace:
    """The first and last improvement, and enough of those between for a plot with a logarithmic time axis."""
    kept: list[tuple[float, float]] = []
    anchor = 0.0
    for seconds, objective in points:
        if kept and objective >= kept[-1][1]:
            continue
        if len(kept) > 1 and seconds < anchor * _TRACE_STEP:
            kept.pop()
        else:
            anchor = seconds
        kept.append((round(seconds, 4), objective))
    return tuple(kept)


@dataclass
class Peak:
    megabytes: float | None = None


@contextmanager
def watching_memory() -> Iterator[Peak]:
    """The most resident memory that the whole process holds meanwhile. Only Linux can restart that count."""
    peak = Peak()
    gc.collect()
    restarted = False
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)  # glibc would hold on to what earlier runs freed
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")
            restarted = True
    yield peak
    if restarted and (found := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())):
        peak.megabytes = round(int(found[1]) * 1024 / 1e6, 1)
