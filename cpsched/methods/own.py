"""cpsched's own methods: the search, the interval model, and the search beside more or fewer provers."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from cpsched.methods.method import Method, Params
from cpsched_heuristics.core.features import Feature

if TYPE_CHECKING:
    from cpsched.engine.scale import Scale
    from cpsched_heuristics.core.run import Run


def _search_and_prove(provers: str, run: "Run[Any]", scale: "Scale", _: Params) -> None:
    from cpsched.methods.portfolio import goals, sharing

    goals.search_and_prove(sharing.Provers[provers], run, scale)


def _engines(provers: str, run: "Run[Any]", scale: "Scale") -> Iterable[object]:
    from cpsched.methods.portfolio import goals, sharing

    return goals.engines_of(sharing.Provers[provers], run, scale)


def _cp(run: "Run[Any]", scale: "Scale", _: Params) -> None:
    from cpsched.methods.portfolio import goals

    goals.solve_by_intervals(run, scale)


def _with_provers(name: str, summary: str, takes: Feature, provers: str) -> Method:
    return Method(name, summary, takes, partial(_search_and_prove, provers), engines=partial(_engines, provers))


_EVERYTHING = ~Feature.NONE
_STEADY = ~Feature.DETERIORATION

OWN_METHODS = (
    _with_provers(
        "auto", "The search, beside the provers that suit the problem's structure and size.", _EVERYTHING, "ALL"
    ),
    _with_provers("hybrid", "The search, beside the CP-SAT interval model that it hints.", _STEADY, "INTERVAL_MODEL"),
    Method("cp", "The CP-SAT interval model alone, unhinted unless a hint is given.", _STEADY, _cp),
    _with_provers("search", "The compiled search alone, with a simple bound.", _EVERYTHING, "NONE"),
)
