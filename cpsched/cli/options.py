"""The options that several commands share."""

import json
import re
from collections.abc import Iterable
from typing import Annotated

from typer import Argument, Option

from cpsched.errors import InputError, quoted

Goal = str | dict[str, float]
_THEN = re.compile(r"(?:[,;]\s*)?\bthen\b,?|[;>]", re.IGNORECASE)

ProblemFile = Annotated[
    str, Argument(metavar="FILE", help="The problem: JSON, a workbook, CSV, a folder of CSV files or a benchmark file.")
]

Objective = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="makespan, weighted_completion, weighted_tardiness, max_tardiness, tardy_jobs or total_setup; "
        "a weighted sum, as makespan=1,total_setup=0.5; "
        'or ranked goals, as "late orders then changeovers".  '
        "[default: the problem's]",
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

PLAN_HELP = "A result in JSON, a plan as a workbook or CSV file, or just each machine's jobs in order."
Retime = Annotated[bool, Option("--retime", help="Keep only each machine's order, and work out the times afresh.")]
EarlierNow = Annotated[
    str | None,
    Option(
        "--now",
        metavar="MOMENT",
        help="Work begun by then stays, and no other starts before it.  [default: when the plan was replanned]",
    ),
]
Freeze = Annotated[str, Option(metavar="LENGTH", help='Also keep what begins this long after --now: 120, or "2 h".')]
ChangeCost = Annotated[
    float | None,
    Option(
        metavar="COST",
        help="What one changed operation counts for, in the units of the first goal. [default: from the problem]",
    ),
]


def parse_params(params: Iterable[str] | None) -> dict[str, str]:
    return parse_pairs("--param", params or ())


def parse_objective(text: str | None) -> Goal | list[Goal] | None:
    """A name; weights, as name=weight,name=weight; ranked goals with "then" between them; or JSON, as in a problem."""
    if text is None:
        return None
    try:
        if text.lstrip().startswith(("{", "[")):
            document: Goal | list[Goal] = json.loads(text)
            return document
        goals = [goal for part in _THEN.split(text) for goal in _goals(part.strip())]
    except InputError:
        raise
    except (ValueError, RecursionError):
        cure = 'Write it like makespan=1,total_setup=0.5 or "tardy_jobs then total_setup".'
        raise InputError(f"--objective: {quoted(text)} will not do. {cure}") from None
    return goals if len(goals) > 1 else goals[0]


def _goals(text: str) -> list[Goal]:
    """The words are those of the setting "Objective", but here a comma joins the terms of a sum."""
    from cpsched.data.problem import OBJECTIVES

    if text in OBJECTIVES:
        return [text]
    from cpsched.sheets import typed_goals

    return typed_goals("--objective", re.sub(r",(?![0-9])", " + ", text))


def parse_pairs(option: str, entries: Iterable[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for entry in entries:
        name, equals, value = (part.strip() for part in entry.partition("="))
        if not name or not equals:
            raise InputError(f"{option}: {quoted(entry)} will not do. Write NAME=VALUE.")
        if name in pairs:
            raise InputError(f"{option}: {quoted(name)} is given twice. Keep one of them.")
        pairs[name] = value
    return pairs
