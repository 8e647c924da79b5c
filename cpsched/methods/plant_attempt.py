"""A solve of a problem with plant rules, or a replan: on a Plant."""

from fractions import Fraction

from cpsched.checking.timetable import time_drafts
from cpsched.data.problem import Problem
from cpsched.data.replanning import Commitments
from cpsched.data.result import Placements, Progress, Result, relative_gap
from cpsched.engine.assembly import Proof, assemble
from cpsched.engine.attempt import HINT_METHOD_SHARE, Report, stop_reason
from cpsched.engine.clock import WITH_ROUNDED_RULES, WITH_RULES, SolveClock
from cpsched.engine.options import Options
from cpsched.engine.plant.building import to_plant
from cpsched.engine.plant.hints import plans_from_hint
from cpsched.methods import choose_methods
from cpsched.methods.features import Traits
from cpsched.methods.plant_hybrid import PLANT_METHODS
from cpsched.methods.ties import ROUNDING_TOLERANCE, finish_polishing, polishing_seconds, with_tie_break
from cpsched_heuristics.plant.bounds import quick_bounds
from cpsched_heuristics.plant.compaction import compacted
from cpsched_heuristics.plant.dispatch import dispatch_plant
from cpsched_heuristics.plant.run import SIMPLE_BOUND, BestPlan, PlantRun
from cpsched_heuristics.plant.tables import Plan

_REPLAN_POLISHING = 5  # times as long as for changeovers: a needless change is more of a nuisance


class PlantAttempt:
    def __init__(
        self,
        problem: Problem,
        traits: Traits,
        hint: Placements | str | None,
        options: Options,
        clock: SolveClock,
        report: Report,
        commitments: Commitments | None,
    ) -> None:
        self._problem, self._options, self._hint, self._report = problem, options, hint, report
        self._commitments = commitments
        self._method, self._hint_method = choose_methods(options, hint, traits)
        plant, self._scale = to_plant(problem if commitments else with_tie_break(problem), commitments)
        self.run = PlantRun(
            plant,
            clock.stopping_rules(len(plant.operations), 0.0, WITH_RULES if self._scale.exact else WITH_ROUNDED_RULES),
            seed=int(options.seed),
            workers=options.worker_count,
            clock=clock,
            on_change=self._on_change,
            stated=len(problem.goals),
            polishing=polishing_seconds(plant, options) * (_REPLAN_POLISHING if commitments else 1),
            tolerance=0.0 if self._scale.exact else ROUNDING_TOLERANCE,
        )
        self._reported: tuple[BestPlan | None, tuple[object, ...]] = (None, ())

    def engines(self) -> list[object]:
        return [type(self)]

    def start_from(self, plan: Plan, source: str) -> None:
        self.run.offer(plan, source)

    def take_bound(self, bound: Fraction, source: str) -> None:
        """For the first goal, in the user's units. Rounded costs lie a little under the true ones."""
        assert self.run.incumbent is not None
        self.run.raise_bound(0, min(int(bound / self._scale.units[0]), self.run.incumbent.score[1]), source)

    def work(self) -> None:
        run, plant = self.run, self.run.plant
        for goal, bound in enumerate(quick_bounds(plant)):
            run.raise_bound(goal, bound, SIMPLE_BOUND)
        if self._hint_method:
            PLANT_METHODS[self._hint_method.method.name](run.part(HINT_METHOD_SHARE * run.remaining()), self._scale)
        elif self._hint is not None and not isinstance(self._hint, str):
            for plan in plans_from_hint(plant, self._scale, self._hint, needs_match=self._commitments is None):
                run.offer(plan, "hint")
        if run.incumbent is None or not run.stopped():
            PLANT_METHODS[self._method.method.name](run.part(), self._scale)
        if run.incumbent is None:
            run.offer(dispatch_plant(plant), "dispatch")
        if self._method.method.name != "cp":
            finish_polishing(run)

    def result(self) -> Result:
        run, scale, stopped_by = self.run, self._scale, stop_reason(self.run)
        stopped_by = "proof" if run.settled and stopped_by == "iterations" else stopped_by  # those of the polishing
        best, infeasible = run.incumbent, run.infeasible
        assert best is not None
        bounds = [scale.units[goal] * run.bound(goal) for goal in range(0 if infeasible else run.stated)]
        drafts = scale.drafts(compacted(run.plant, best.plan, best.score))
        table = time_drafts(self._problem, self._commitments.honoured(drafts) if self._commitments else drafts)
        story = {"found_by": best.source, "proved_by": run.bound_source(0), "stopped_by": stopped_by}
        proof = Proof(bounds, scale.exact, infeasible, run.conflict)
        result = assemble(self._problem, table, proof, self._options.method, self._commitments, **story)
        return result.model_copy(update={"seconds": run.clock.elapsed()})

    def _on_change(self, run: PlantRun) -> None:
        if self._options.on_progress is None or (best := run.incumbent) is None:
            return
        unit, (reported, figures) = self._scale.units[0], self._reported
        objective, bound = float(unit * best.score[1]), float(unit * min(run.bound(0), best.score[1]))
        self._reported = (best, (objective, bound, best.keeps_rules))
        if self._reported[1] != figures:
            source = run.bound_source(0) if best is reported else best.source
            gap = relative_gap(objective, bound)
            self._report(Progress(run.clock.elapsed(), objective, bound, gap, source, best.keeps_rules))
