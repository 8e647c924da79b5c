"""How a solve's time is shared among the whole model, its windows and the search for a conflict."""

from functools import partial

from cpsched.engine.plant.building import PlantScale
from cpsched.models.plant.conflicts import Conflicts
from cpsched.models.plant.facts import Facts
from cpsched.models.plant.prover import prove_goals
from cpsched.models.plant.solving import fits, model_size
from cpsched.models.plant.windows import Windows
from cpsched_heuristics.plant.run import PlantRun

_SMALL = 3000  # arcs; such a model is often solved outright
_CONFLICT_SHARE = 0.15
_GLANCE_SHARE, _MOST_GLANCE_SECONDS = 0.15, 3.0
_SMALL_PROOF_SHARE, _PROOF_SHARE = 0.7, 0.15  # for which a bound may stand still, beside the search
_TRIAL_SHARE, _LEAST_TRIAL_WINDOWS = 0.04, 5  # that windows get to find a new best plan, beside the search


class Strategy:
    """`scale` may be None for a plant whose rules can always be kept."""

    def __init__(self, run: PlantRun, scale: PlantScale | None) -> None:
        self._run, self._facts = run, Facts(run.plant, scale.best_by if scale else None)
        self._size = model_size(run.plant)
        self._conflicts = Conflicts(self._facts, scale) if scale else None
        self._windows = [Windows(run, self._facts, worker) for worker in range(run.workers)]

    def solve(self) -> None:
        run = self._run
        if self._size > _SMALL:
            self._improve(run.part(_GLANCE_SHARE * run.remaining()))
        self._look_for_conflict()
        if self._size <= _SMALL:
            self.prove(run.part(min(_GLANCE_SHARE * run.remaining(), _MOST_GLANCE_SECONDS)))
        if run.workers == 1:
            self._improve(run.part(run.remaining() / 4))
            self.prove(run.part(run.remaining() * (_SMALL_PROOF_SHARE if self._size <= _SMALL else _PROOF_SHARE)))
        elif fits(run, self._size):
            half, proving = run.workers // 2, run.part()

            def prove() -> None:
                self._prove_while_it_pays(proving.part(workers=run.workers - half))
                proving.cancel()

            proving.in_parallel([prove, partial(self._improve, proving.part(workers=half))])
        self._improve(run.part(run.remaining() / 2).until(self._rules_are_settled))
        self._look_for_conflict()
        self._improve(run)

    def solve_beside_search(self) -> None:
        run = self._run
        self._look_for_conflict()
        self._prove_while_it_pays(run)
        self._improve_while_it_pays()
        while not (run.stopped() or self._rules_are_settled()):  # the search's nearest plan points at the culprits
            self._look_for_conflict()
            if not self._improve_while_it_pays():
                break

    def prove(self, run: PlantRun) -> None:
        """With the whole model, unless that is too large."""
        if fits(run, self._size) and prove_goals(run, self._facts) and self._conflicts:
            self._conflicts.declare_for_all_jobs(self._run)

    def _rules_are_settled(self) -> bool:
        run = self._run
        return run.infeasible or (run.incumbent is not None and run.incumbent.keeps_rules)

    def _look_for_conflict(self) -> None:
        if self._conflicts and not self._rules_are_settled():
            self._conflicts.look_for_one(self._run, _CONFLICT_SHARE * self._run.remaining())

    def _prove_while_it_pays(self, run: PlantRun) -> None:
        patience = run.remaining() * (_SMALL_PROOF_SHARE if self._size <= _SMALL else _PROOF_SHARE)
        state, since = (0, 0.0), run.clock.elapsed()

        def stalled() -> bool:
            """Whether it has been long since a goal was proven, or a tenth of the gap was closed."""
            nonlocal state, since
            best, goal = run.incumbent, min(run.open_goal(), len(run.plant.goals) - 1)
            if best is not None and (goal, run.bound(goal)) > state:
                state = (goal, run.bound(goal) + (best.score[1 + goal] - run.bound(goal)) / 10)
                since = run.clock.elapsed()
            return run.clock.elapsed() - since > patience

        self.prove(run.until(stalled))

    def _improve(self, run: PlantRun) -> None:
        run.in_parallel([partial(windows.improve, run) for windows in self._windows[: run.workers]])

    def _improve_while_it_pays(self) -> bool:
        """Whether it gave a new best plan."""
        run = self._run.part()
        trial, since, failures, paid = _TRIAL_SHARE * run.rules.time_limit, run.clock.elapsed(), 0, False

        def pays(improved: bool) -> bool:
            nonlocal since, failures, paid
            since, failures, paid = (run.clock.elapsed(), 0, True) if improved else (since, failures + 1, paid)
            return failures < _LEAST_TRIAL_WINDOWS or run.clock.elapsed() - since < trial

        run.in_parallel([partial(windows.improve, run, pays) for windows in self._windows])
        return paid
