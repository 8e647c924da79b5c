"""cpsched's own methods on a problem with plant rules."""

from collections.abc import Callable
from functools import partial

from cpsched.engine.plant.building import PlantScale
from cpsched.engine.plant.relaxing import can_relax
from cpsched.methods import METHODS, Choice
from cpsched.methods.guard import prove_guarded
from cpsched.methods.plant_fast_paths import FastPath
from cpsched.methods.relaxation import Relaxation
from cpsched.methods.turns import is_counted, opening, search_beside
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.plant.search import PlantSearchers

_LEADING_SHARE = 0.9  # of the time, at most, for the problem without its rules; for all the goals together
_DRAFTING_SHARE = 0.45  # of what is left, for its search alone
_BOUNDING_SHARE = 0.15  # of the provers' time
_FIRST_REFUTING_SHARE = 0.1  # of the time, for the search, before a conflict is looked for again
_SECONDS_TO_BEGIN = 5e-6  # for each option: a prover's preparation, which cannot be stopped half-way
_SMALL_PLANT = 400  # options; the interval model comes first there


def _cp(run: PlantRun, scale: PlantScale) -> None:
    from cpsched.models.interval import solve_by_intervals  # CP-SAT takes a while to import

    prove_guarded(run, partial(solve_by_intervals, scale=scale))


def _has_time(run: PlantRun) -> bool:
    return run.remaining() > _SECONDS_TO_BEGIN * len(run.plant.options)


def _prove_by_intervals(run: PlantRun, scale: PlantScale) -> None:
    if _has_time(run):
        from cpsched.models.interval import prove_beside_search

        prove_beside_search(run, scale)


def _look_for_conflict(run: PlantRun, scale: PlantScale) -> None:
    from cpsched.models.interval import look_for_conflict

    look_for_conflict(run, scale)


class _Team:
    """The searches and provers of one solve."""

    def __init__(self, run: PlantRun, scale: PlantScale, relaxed_method: str) -> None:
        self._scale, self._searchers = scale, PlantSearchers(run)
        self._solve_relaxed = Choice(METHODS[relaxed_method], {}).execute
        self.fast_path = FastPath(run, self._solve_relaxed)
        self._relaxations: dict[int, Relaxation] = {}

    def open(self, run: PlantRun) -> None:
        """A first search, and then the fast paths of the problem without its rules, for as long as they serve."""
        self._searchers.search(opening(run, len(run.plant.options)))
        goals_left = run.stated - run.open_goal()
        if not (run.stopped() or self.fast_path.is_tour) and (relaxation := self._relaxation(run)):
            part = run.part(_LEADING_SHARE * run.remaining() / min(goals_left, 1.25))
            prove_guarded(part, partial(relaxation.lead, method=self._solve_relaxed))
            part = run.part(_DRAFTING_SHARE * run.remaining() / goals_left)
            prove_guarded(part, partial(relaxation.draft, method=Choice(METHODS["search"], {}).execute))

    def search(self, run: PlantRun, workers: range) -> None:
        self.fast_path.follow(run.part(workers=len(workers)))
        self._searchers.search(run, workers)

    def search_or_refute(self, run: PlantRun, workers: range) -> None:
        """While the search's best plan breaks rules, the last workers ask now and then whether every plan must."""
        seconds = _FIRST_REFUTING_SHARE * run.remaining()
        while workers.stop == run.workers and run.rules.iterations is None and run.in_doubt() and not run.stopped():
            self._searchers.search(run.part(seconds).until(lambda: not run.in_doubt()), workers)
            prove_guarded(run.part(workers=len(workers)), partial(_look_for_conflict, scale=self._scale))
            seconds *= 2
        self.search(run, workers)

    def prove_by_intervals(self, run: PlantRun) -> None:
        prove_guarded(run, partial(_prove_by_intervals, scale=self._scale))

    def prove(self, run: PlantRun) -> None:
        steps = [self._bound, self.prove_by_intervals]
        for step in steps[::-1] if len(run.plant.options) <= _SMALL_PLANT else steps:
            step(run)

    def _bound(self, run: PlantRun) -> None:
        if not run.stopped() and _has_time(run) and (relaxation := self._relaxation(run)):
            part = run.part(_BOUNDING_SHARE * run.remaining())
            prove_guarded(part, partial(relaxation.solve, method=self._solve_relaxed))

    def _relaxation(self, run: PlantRun) -> Relaxation | None:
        goal = run.open_goal()
        if goal >= run.stated or run.infeasible or not can_relax(self._scale.layout.problem):
            return None
        if goal not in self._relaxations:
            self._relaxations[goal] = Relaxation(run, self._scale, goal)
        return self._relaxations[goal]


def _work_as_team(
    relaxed_method: str, prove: Callable[[_Team, PlantRun], None] | None, run: PlantRun, scale: PlantScale
) -> None:
    team = _Team(run, scale, relaxed_method)
    if run.rules.iterations is None:
        team.open(run)
    team.fast_path.lead(run)
    if prove is None or is_counted(run):
        team.search(run, range(run.workers))
    else:
        search_beside(run, team.search_or_refute, lambda part: prove(team, team.fast_path.for_provers(part)))


PLANT_METHODS: dict[str, Callable[[PlantRun, PlantScale], None]] = {
    "auto": partial(_work_as_team, "auto", _Team.prove),
    "hybrid": partial(_work_as_team, "search", _Team.prove_by_intervals),
    "cp": _cp,
    "search": partial(_work_as_team, "search", None),
}
"""By name, every method that takes a rule."""
