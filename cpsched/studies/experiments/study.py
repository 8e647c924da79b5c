"""What the experiments share: where instances come from, how they are solved, and the shape of a table."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple, TypeVar

from cpsched.api.solving import solve
from cpsched.data.problem import Problem
from cpsched.data.result import Result
from cpsched.engine.options import Options
from cpsched.engine.scale import Scale
from cpsched.errors import InputError
from cpsched.formats import read
from cpsched.methods import find_method
from cpsched.methods.attempt import new_run, traits_of
from cpsched.studies.benchmark.folder import instances_in
from cpsched.studies.generators import generate
from cpsched_heuristics.core.stopping import StoppingRules

Key = TypeVar("Key", bound=tuple[Any, ...])

_UNHURRIED = 600  # seconds, for methods that end by themselves
_SELF_ENDING = {"jiv", "jiv-lpt", "multiple-insertion", "meta-raps", "partitioning", "bottleneck"}


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Trial:
    """One instance, with each method's result, and the published values that its folder's best.csv holds."""

    name: str
    problem: Problem
    published: Mapping[str, float]
    results: dict[str, Result] = field(default_factory=dict)

    @property
    def size(self) -> tuple[int, int]:
        return len(self.problem.jobs), len(self.problem.machines)

    def value(self, name: str) -> float | None:
        """A method's objective, or else a published column."""
        return self.results[name].objective if name in self.results else self.published.get(name)


@dataclass(frozen=True)
class Study:
    folders: Sequence[Path] = ()  # of original instances; with none, they are generated
    replicates: int | None = None  # instances of each size; by default, one generated or all in the folders
    max_jobs: int | None = None
    time_limit: float = 2  # for `auto`, and for the methods that would go on for ever
    workers: int | None = None
    seed: int = 0
    on_trial: Callable[[int, int, str], None] = lambda *_: None  # (number, count, name)

    def __post_init__(self) -> None:
        Options(time_limit=self.time_limit, workers=self.workers, seed=self.seed)
        for name, count in (("replicates", self.replicates), ("max-jobs", self.max_jobs)):
            if count is not None and count < 1:
                raise InputError(f"{name}: {count} will not do. Give a whole number from 1 up.")

    def instances(
        self, kind: str, design: Sequence[Mapping[str, Any]], cell: Callable[[Trial], object] = lambda each: each.size
    ) -> list[Trial]:
        """The folders' instances, at most `replicates` for each `cell`; or else new ones for each line of `design`."""
        if self.folders:
            cells = grouped(self._originals(), lambda each: (cell(each),))
            trials = [trial for group in cells.values() for trial in group[: self.replicates]]
        else:
            lines = [line for line in design for _ in range(self.replicates or 1)]
            problems = (generate(kind, seed=self.seed + number, **line) for number, line in enumerate(lines))
            trials = [Trial(str(problem.name), problem, {}) for problem in problems if self._fits(problem)]
        if not trials:
            raise InputError(f"max-jobs: every instance has more than {self.max_jobs} jobs. Raise the limit.")
        return trials

    def _fits(self, problem: Problem) -> bool:
        return self.max_jobs is None or len(problem.jobs) <= self.max_jobs

    def _originals(self) -> Iterable[Trial]:
        for folder in self.folders:
            published: dict[Path, dict[str, float]] = defaultdict(dict)
            instances = instances_in(folder)
            for column in _columns(folder / "best.csv") & {"best_2011", "meta_raps", "partitioning"}:
                for instance in instances_in(folder, reference=column):
                    if instance.reference is not None:
                        published[instance.path][f"published {column}"] = instance.reference
            for instance in instances:
                if self._fits(problem := read(instance.path, instance.format)):
                    yield Trial(instance.path.name, problem, published[instance.path])

    def solve(self, trials: list[Trial], *methods: str) -> list[Trial]:
        """Fill in the results of `methods` and of `auto`."""
        for trial in trials:  # a wrong file should not come to light an hour from now
            traits = traits_of(scale := Scale(trial.problem), new_run(scale, StoppingRules()))
            for method in methods:
                find_method(method, traits, trial.name)
        for number, trial in enumerate(trials, 1):
            self.on_trial(number, len(trials), trial.name)
            for method in (*methods, "auto"):
                limit = _UNHURRIED if method in _SELF_ENDING else self.time_limit
                result = solve(trial.problem, method=method, time_limit=limit, workers=self.workers, seed=self.seed)
                if result.stopped_by == "interrupt":
                    raise KeyboardInterrupt
                trial.results[method] = result
        return trials


def _columns(listing: Path) -> set[str]:
    lines = listing.read_text("utf-8-sig").splitlines() if listing.exists() else []
    return {name.strip() for name in next(csv.reader(lines), [])}


def grouped(trials: Iterable[Trial], key: Callable[[Trial], Key]) -> dict[Key, list[Trial]]:
    groups: dict[Key, list[Trial]] = defaultdict(list)
    for trial in trials:
        groups[key(trial)].append(trial)
    return dict(sorted(groups.items()))


def percent_above(value: float, reference: float) -> float:
    return 100 * (value / reference - 1) if reference else 0.0


def mean_above(trials: Iterable[Trial], name: str, reference: str) -> str:
    """The mean percentage by which one method or published column exceeds another, where both are known."""
    pairs = [(trial.value(name), trial.value(reference)) for trial in trials]
    known = [percent_above(value, base) for value, base in pairs if value is not None and base is not None]
    return two_places(fmean(known) if known else None)


def two_places(number: float | None) -> str:
    return "-" if number is None else f"{number:z.2f}"


def proven(trials: Sequence[Trial]) -> str:
    return f"{sum(trial.results['auto'].status == 'optimal' for trial in trials)} of {len(trials)}"
