"""cpsched's own methods: the search, the interval model, and the hybrid in which search and provers run together."""

from functools import partial
from typing import TYPE_CHECKING

from cpsched.methods.features import Feature
from cpsched.methods.method import Method, Params, ProofStep
from cpsched.methods.turns import is_counted, opening, search_beside

if TYPE_CHECKING:
    from cpsched_heuristics.run import Run


def _search(run: "Run", _: Params) -> None:
    from cpsched_heuristics.search.frame import search

    search(run)


def _cp(run: "Run", _: Params) -> None:
    from cpsched.methods.guard import prove_guarded
    from cpsched.models.interval import solve_shop_by_intervals

    prove_guarded(run, solve_shop_by_intervals)


def _hybrid(run: "Run", _: Params) -> None:
    _search_and_prove(run, [ProofStep(_prove_by_intervals, 1.0)])


def _auto(run: "Run", _: Params) -> None:
    from cpsched.methods import general_proofs, makespan_proofs
    from cpsched_heuristics.bounds.tour import is_tour
    from cpsched_heuristics.shop import minimises_makespan, stage_count

    proofs = makespan_proofs if stage_count(run.shop) == 1 and minimises_makespan(run.shop) else general_proofs
    _search_and_prove(run, [ProofStep(_prove_tour, 1.0)] if is_tour(run.shop) else proofs.plan(run.shop))


def _search_and_prove(run: "Run", steps: list[ProofStep]) -> None:
    from cpsched_heuristics.search.frame import Searchers

    searchers = Searchers(run)
    if is_counted(run):
        searchers.search(run)
        return
    searchers.search(opening(run, run.shop.processing.size))
    search_beside(run, searchers.search, partial(_prove, steps=steps))


def _prove(run: "Run", steps: list[ProofStep]) -> None:
    from cpsched.methods.guard import prove_guarded

    for step in steps:
        if not run.stopped():
            prove_guarded(run, partial(_take_step, step))


def _take_step(step: ProofStep, run: "Run") -> None:
    step.prove(run.part(step.share * run.remaining()))


def _prove_by_intervals(run: "Run") -> None:
    from cpsched.models.interval import prove_by_intervals  # CP-SAT takes a while to import

    prove_by_intervals(run)


def _prove_tour(run: "Run") -> None:
    from cpsched.models.tour import prove_tour

    prove_tour(run)


_EVERYTHING = frozenset(Feature)
_ALL_BUT_DETERIORATION = _EVERYTHING - {Feature.DETERIORATION}

OWN_METHODS = (
    Method("auto", "The search, beside the provers that suit the problem's structure and size.", _EVERYTHING, _auto),
    Method(
        "hybrid",
        "The search, beside the CP-SAT interval model that it hints.",
        _ALL_BUT_DETERIORATION,
        _hybrid,
    ),
    Method(
        "cp",
        "The CP-SAT interval model alone, unhinted unless a hint is given.",
        _ALL_BUT_DETERIORATION,
        _cp,
    ),
    Method("search", "The compiled search alone, with a simple bound.", _EVERYTHING, _search),
)
