"""How a solve's time is shared among the whole model, its windows and the search for a conflict."""

from functools import partial

from cpsched.engine.scale import Scale
from cpsched.models.interval.conflicts.finding import Conflicts
from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.prover import approach_rules, prove_goals
from cpsched.models.interval.solving import SOURCE, fits, model_size
from cpsched.models.interval.windows import Windows
from cpsched_heuristics.core.plant.run import PlantRun

SMALL = 3000  # arcs; such a model is often solved outright
_FEW_OPERATIONS = 12  # likewise, however long their calendars are
_PROVABLE_WITH_EARLINESS = 30  # operations
_CONFLICT_SHARE = 0.15
_GLANCE_SHARE, _MOST_GLANCE_SECONDS = 0.15, 3.0
_SMALL_PROOF_SHARE, _PROOF_SHARE = 0.7, 0.15  # for which a bound may stand still, beside the search
_TRIAL_SHARE = 0.05  # of the limit, that windows get to find a new best plan
_LONG_TRIALS = 6  # that they get where linked work may gain by waiting, which the search finds hard to time


class Strategy:
    """The run must have a plan. `scale` gives the words for a conflict; without it, none is looked for."""

    def __init__(self, run: PlantRun, facts: Facts, scale: Scale | None = None) -> None:
        self._run, self._facts, self._size = run, facts, model_size(run.plant)
        count = len(run.plant.operations)
        self._hard_to_time = facts.minds_earliness and count > _PROVABLE_WITH_EARLINESS
        self._is_small = count <= _FEW_OPERATIONS or (self._size <= SMALL and not self._hard_to_time)
        self._conflicts = Conflicts(facts, scale, self._approach_rules) if scale else None
        self._windows = [Windows(run, self._facts, worker) for worker in range(run.workers)]

    def solve(self) -> None:
        run = self._run
        if not self._is_small:
            self.improve(run.part(_GLANCE_SHARE * run.remaining()))
        self.look_for_conflict()
        if self._is_small:
            self.prove(run.part(min(_GLANCE_SHARE * run.remaining(), _MOST_GLANCE_SECONDS)))
        if run.workers == 1:
            self.improve(run.part(run.remaining() / 4))
            self.prove(run.part(run.remaining() * (_SMALL_PROOF_SHARE if self._is_small else _PROOF_SHARE)))
        elif fits(run, self._size):
            half, proving = run.workers // 2, run.part()

            def prove() -> None:
                self._prove_while_it_pays(proving.part(workers=run.workers - half))
                proving.cancel()

            proving.in_parallel([prove, partial(self.improve, proving.part(workers=half))])
        self.improve(run.part(run.remaining() / 2).until(lambda: not run.in_doubt()))
        self.look_for_conflict()
        self.improve(run)

    def solve_beside_search(self) -> None:
        run = self._run
        self.look_for_conflict()
        if self._hard_to_time and len(run.plant.links) and not run.in_doubt():
            self._prove_while_it_pays(run.part(_TRIAL_SHARE * run.remaining()))
            self._improve_while_it_pays(run, _LONG_TRIALS)
            return
        self._prove_while_it_pays(run)
        if not _search_is_gaining(run):
            self._improve_while_it_pays(run.until(partial(_search_is_gaining, run)))

    def prove(self, run: PlantRun | None = None) -> None:
        """With the whole model, unless that is too large."""
        run = run or self._run
        if fits(run, self._size) and prove_goals(run, self._facts) and self._conflicts:
            self._conflicts.declare_for_all_jobs(self._run)

    def look_for_conflict(self) -> None:
        if self._conflicts and self._run.in_doubt():
            self._conflicts.look_for_one(self._run, _CONFLICT_SHARE * self._run.remaining())

    def _prove_while_it_pays(self, run: PlantRun) -> None:
        patience = run.remaining() * (_SMALL_PROOF_SHARE if self._is_small else _PROOF_SHARE)
        state, since = (0, 0.0), run.clock.elapsed()

        def stalled() -> bool:
            """Whether it has been long since a goal was proven, or a tenth of the gap was closed."""
            nonlocal state, since
            best, goal = run.incumbent, min(run.open_goal(), len(run.plant.goals) - 1)
            if best is not None and (goal, run.bounds[goal]) > state:
                state = (goal, run.bounds[goal] + (best.score[1 + goal] - run.bounds[goal]) / 10)
                since = run.clock.elapsed()
            return run.clock.elapsed() - since > patience

        self.prove(run.until(stalled))

    def _approach_rules(self) -> None:
        """For the nearest plan, once it is known that no plan keeps the rules."""
        run = self._run
        if self._is_small:
            approach_rules(run.part(min(run.remaining() / 2, _MOST_GLANCE_SECONDS)), self._facts)
        else:
            self._improve_while_it_pays(run.part(run.remaining() / 2))

    def improve(self, run: PlantRun | None = None) -> None:
        """By windows, on all the workers."""
        run = run or self._run
        run.in_parallel([partial(windows.improve, run) for windows in self._windows[: run.workers]])

    def _improve_while_it_pays(self, run: PlantRun, trials: int = 1) -> None:
        began, trial = run.clock.elapsed(), trials * _trial_seconds(run)
        self.improve(run.until(lambda: run.clock.elapsed() - max(began, run.improved_at() or 0) > trial))


def _trial_seconds(run: PlantRun) -> float:
    return min(_TRIAL_SHARE * run.rules.time_limit, _MOST_GLANCE_SECONDS)


def _search_is_gaining(run: PlantRun) -> bool:
    """Then it has more use for the workers than windows have."""
    lately = run.clock.elapsed() - (run.improved_at() or 0) < _trial_seconds(run)
    return lately and run.incumbent is not None and not run.incumbent.source.startswith(SOURCE)
