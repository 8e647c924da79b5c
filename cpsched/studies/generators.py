"""Random instances of the kinds that the papers study. Every draw is a uniform whole number."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.data.problem import Problem
from cpsched.errors import InputError, quoted, suggestion
from cpsched.limits import MAX_DETERIORATION, MAX_MACHINES, MAX_NUMBER, check_size
from cpsched.methods.method import Parameter

_Document = dict[str, Any]
_Random = np.random.Generator

_SHORT, _LONG = (50, 100), (125, 175)
_RABADI_RANGES = {"balanced": (_SHORT, _SHORT), "processing": (_LONG, _SHORT), "setup": (_SHORT, _LONG)}


def _draw(random: _Random, lowest: int, highest: int, *shape: int) -> NDArray[np.int64]:
    return random.integers(lowest, highest, shape, endpoint=True)


def _setups(random: _Random, lowest: int, highest: int, jobs: int) -> NDArray[np.int64]:
    times = _draw(random, lowest, highest, jobs, jobs)
    np.fill_diagonal(times, 0)
    return times


def _jobs(**columns: list[Any]) -> list[_Document]:
    rows = zip(*columns.values(), strict=True)
    return [{"id": str(number), **dict(zip(columns, row, strict=True))} for number, row in enumerate(rows, 1)]


def _by_name(names: list[str], table: NDArray[np.int64]) -> list[dict[str, int]]:
    return [dict(zip(names, row, strict=True)) for row in table.tolist()]


def _machines(count: int) -> list[_Document]:
    return [{"id": f"M{number}"} for number in range(1, count + 1)]


def _lopez(random: _Random, jobs: int, machines: int) -> _Document:
    check_size(jobs, machines, jobs * jobs)
    processing = _draw(random, 1, 50, jobs)
    release = _draw(random, 0, int(0.6 * processing.sum() / machines), jobs)
    return {
        "machines": _machines(machines),
        "jobs": _jobs(processing=processing.tolist(), release=release.tolist()),
        "setups": [{"times": _setups(random, 1, 25, jobs)}],
    }


def _unrelated(
    random: _Random, jobs: int, machines: int, processing: tuple[int, int], setups: tuple[int, int]
) -> _Document:
    check_size(jobs, machines, jobs * jobs * machines)
    names = [machine["id"] for machine in _machines(machines)]
    return {
        "machines": _machines(machines),
        "jobs": _jobs(processing=_by_name(names, _draw(random, *processing, jobs, machines))),
        "setups": [{"on": [name], "times": _setups(random, *setups, jobs)} for name in names],
    }


def _vallada(random: _Random, jobs: int, machines: int, max_setup: int) -> _Document:
    return _unrelated(random, jobs, machines, (1, 99), (1, max_setup))


def _rabadi(random: _Random, jobs: int, machines: int, times: str) -> _Document:
    processing, setups = _RABADI_RANGES[times]
    document = _unrelated(random, jobs, machines, processing, setups)
    for table in document["setups"]:
        table["initial"] = _draw(random, *setups, jobs)
    return document


def _haddad(random: _Random, jobs: int, machines: int, deterioration: float) -> _Document:
    check_size(jobs, machines)
    return {
        "deterioration": deterioration,
        "machines": _machines(machines),
        "jobs": _jobs(processing=_draw(random, 1, 100, jobs).tolist()),
    }


def _ramirez(random: _Random, jobs: int, stages: int) -> _Document:
    names = [f"S{number}" for number in range(1, stages + 1)]
    machines = [
        {"id": f"{stage}M{number}", "stage": stage, "speed": speed}
        for stage in names
        for number, speed in enumerate(_draw(random, 1, 3, int(_draw(random, 1, 3))).tolist(), 1)
    ]
    check_size(jobs, len(machines), jobs * jobs * stages)
    return {
        "objective": "weighted_completion",
        "stages": names,
        "machines": machines,
        "jobs": _jobs(
            processing=_by_name(names, _draw(random, 2, 10, jobs, stages)),
            weight=_draw(random, 1, 10, jobs).tolist(),
            release=_draw(random, 0, jobs, jobs).tolist(),
        ),
        "setups": [{"on": [stage], "times": _setups(random, 2, 11, jobs)} for stage in names],
    }


@dataclass(frozen=True)
class _Kind:
    build: Callable[..., _Document]
    defaults: Mapping[str, int | float | str]


_KINDS = {
    "lopez": _Kind(_lopez, {"jobs": 20, "machines": 4}),
    "vallada": _Kind(_vallada, {"jobs": 50, "machines": 10, "max_setup": 49}),
    "rabadi": _Kind(_rabadi, {"jobs": 20, "machines": 2, "times": "balanced"}),
    "haddad": _Kind(_haddad, {"jobs": 25, "machines": 4, "deterioration": 0.4}),
    "ramirez": _Kind(_ramirez, {"jobs": 15, "stages": 3}),
}

_OPTIONS = {
    option.name: option
    for option in (
        Parameter("jobs", 1, "the number of jobs", 1),
        Parameter("machines", 1, "the number of machines", 1),
        Parameter("stages", 1, "the number of stages", 1, MAX_MACHINES),
        Parameter("max_setup", 1, "the longest setup", 1, MAX_NUMBER),
        Parameter("times", "balanced", "which times dominate", choices=tuple(_RABADI_RANGES)),
        Parameter("deterioration", 0.0, "δ", 0, MAX_DETERIORATION),
        Parameter("seed", 0, "picks the instance", 0, 2**53),
    )
}


def generate(kind: str, *, seed: int = 0, **options: int | float | str | None) -> Problem:
    """A random instance of one paper's kind. The same arguments give the same instance.

    | kind | problem | options, with their defaults |
    |---|---|---|
    | `lopez` | identical machines, releases, setups | `jobs=20, machines=4` |
    | `vallada` | unrelated machines, setups | `jobs=50, machines=10, max_setup=49` |
    | `rabadi` | the same, with initial setups | `jobs=20, machines=2, times="balanced"` (or `processing`, `setup`) |
    | `haddad` | identical machines, deterioration | `jobs=25, machines=4, deterioration=0.4` |
    | `ramirez` | flexible flow shop, weighted completion | `jobs=15, stages=3` |
    """
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"there is no kind of instance {quoted(kind)}. {suggestion(kind, _KINDS)}")
    settings = dict(_KINDS[kind].defaults)
    for name, value in options.items():
        if value is None:
            continue
        if name not in settings:
            raise InputError(f"{kind} instances have no option {quoted(name)}. {suggestion(name, settings)}")
        settings[name] = _OPTIONS[name].parse(value)
    seed = int(_OPTIONS["seed"].parse(seed))
    document = _KINDS[kind].build(np.random.default_rng(seed), **settings)
    described = " ".join(f"{name}={value}" for name, value in {**settings, "seed": seed}.items())
    return Problem.model_validate({"name": f"{kind} {described}", "objective": "makespan", **document})
