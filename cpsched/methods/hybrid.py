"""cpsched's own methods: the search, the interval model, and the hybrid in which search and provers run together."""

from functools import partial
from typing import TYPE_CHECKING

from cpsched.methods.features import Feature
from cpsched.methods.method import Method, Params, ProofStep

if TYPE_CHECKING:
    from cpsched_heuristics.run import Run

_OPENING_SHARE = 0.1  # of the time, at most, before the provers start
_OPENING_SECONDS_PER_PAIR = 2e-4  # of a job and a machine
_LONGEST_OPENING = 0.3
_LONE_WORKER_SEARCH_SHARE = 0.15
_LONE_WORKER_SEARCH_SECONDS = 1.0
_LONE_WORKER_PROOF_SHARE = 0.5


def _search(run: "Run", _: Params) -> None:
    from cpsched_heuristics.search.frame import search

    search(run)


def _cp(run: "Run", _: Params) -> None:
    from cpsched.methods.guard import prove_guarded

    prove_guarded(run, _prove_by_intervals)


def _hybrid(run: "Run", _: Params) -> None:
    _search_and_prove(run, [ProofStep(_prove_by_intervals, 1.0)])


def _auto(run: "Run", _: Params) -> None:
    from cpsched.methods import general_proofs, makespan_proofs
    from cpsched_heuristics.shop import minimises_makespan, stage_count

    proofs = makespan_proofs if stage_count(run.shop) == 1 and minimises_makespan(run.shop) else general_proofs
    _search_and_prove(run, proofs.plan(run.shop))


def _search_and_prove(run: "Run", steps: list[ProofStep]) -> None:
    from cpsched_heuristics.compiler.waiting import giving_up_when

    with giving_up_when(run.answered):  # here as well as in the supervisor, as `run` may be a part of another solve
        _take_turns(run, steps)


def _take_turns(run: "Run", steps: list[ProofStep]) -> None:
    from cpsched_heuristics.search.frame import Searchers

    searchers = Searchers(run)
    if run.rules.iterations is not None and run.workers == 1:
        searchers.search(run)  # a prover's turn would depend on the clock, and the seed would not fix the schedule
        return
    opening = min(_OPENING_SECONDS_PER_PAIR * run.shop.processing.size, _LONGEST_OPENING)
    if run.workers == 1:
        opening = min(
            opening * _LONE_WORKER_SEARCH_SECONDS / _LONGEST_OPENING, _LONE_WORKER_SEARCH_SHARE * run.remaining()
        )
        searchers.search(run.part(opening))
        _prove(run.part(_LONE_WORKER_PROOF_SHARE * run.remaining()), steps)
        searchers.search(run)
        return

    # Provers size their work by the incumbent, so it should be a fair one from the start.
    searchers.search(run.part(min(opening, _OPENING_SHARE * run.remaining())))
    together, provers = run.part(), run.workers // 2

    def search() -> None:
        searchers.search(together, range(run.workers - provers))
        together.cancel()  # the iterations are spent

    def prove_then_search() -> None:
        _prove(together.part(workers=provers), steps)
        searchers.search(together, range(run.workers - provers, run.workers))

    together.in_parallel([search, prove_then_search])


def _prove(run: "Run", steps: list[ProofStep]) -> None:
    from cpsched.methods.guard import prove_guarded

    for step in steps:
        if not run.stopped():
            prove_guarded(run, partial(_take_step, step), meanwhile=_prove_by_intervals)


def _take_step(step: ProofStep, run: "Run") -> None:
    step.prove(run.part(step.share * run.remaining()))


def _prove_by_intervals(run: "Run") -> None:
    from cpsched.models.interval import prove_by_intervals  # CP-SAT takes a while to import

    prove_by_intervals(run)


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
