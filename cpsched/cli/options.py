"""The options that several commands share."""

import json
from collections.abc import Iterable
from typing import Annotated

from typer import Argument, Option

from cpsched.errors import InputError, quoted

ProblemFile = Annotated[
    str, Argument(metavar="FILE", help="The problem: JSON, a workbook, CSV, a folder of CSV files or a benchmark file.")
]

Objective = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="makespan, weighted_completion, weighted_tardiness, max_tardiness, tardy_jobs or total_setup; "
        "or a weighted sum, as makespan=1,total_setup=0.5.  [default: the problem's]",
    ),
]
Method = Annotated[str, Option(metavar="NAME", help="One of those that `cpsched methods` lists.")]
Params = Annotated[
    list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter of the method. May be repeated.")
]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Stop after this long.")]
Gap = Annotated[float, Option(metavar="FRACTION", help="Stop this close to the bound: 0.02 is 2%.")]
Stall = Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long without a better schedule.")]
Iterations = Annotated[int | None, Option(metavar="N", help="Stop after N of the method's own steps.")]
Workers = Annotated[int | None, Option(metavar="N", help="Threads to use.  [default: all cores]")]
Seed = Annotated[int, Option(metavar="N", help="With --iterations and --workers 1, one seed gives one schedule.")]


def parse_params(params: Iterable[str] | None) -> dict[str, str]:
    return _pairs("--param", params or ())


def parse_objective(text: str | None) -> str | dict[str, float] | None:
    """A name; or weights, as name=weight,name=weight or as in the JSON problem."""
    if text is None or not any(sign in text for sign in "={,"):
        return text
    try:
        if text.lstrip().startswith("{"):
            return dict(json.loads(text))
        terms = (term if "=" in term else f"{term}=1" for term in text.split(","))
        return {name: float(weight) for name, weight in _pairs("--objective", terms).items()}
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(
            f"--objective: {quoted(text)} will not do. Write it like makespan=1,total_setup=0.5."
        ) from None


def _pairs(option: str, entries: Iterable[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for entry in entries:
        name, equals, value = (part.strip() for part in entry.partition("="))
        if not name or not equals:
            raise InputError(f"{option}: {quoted(entry)} will not do. Write NAME=VALUE.")
        if name in pairs:
            raise InputError(f"{option}: {quoted(name)} is given twice. Keep one of them.")
        pairs[name] = value
    return pairs
