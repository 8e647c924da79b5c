"""A solve of a problem without plant rules: on a Shop, where job orders decide everything."""

from dataclasses import replace

from cpsched.checking.timetable import timetable
from cpsched.data.problem import Problem
from cpsched.data.result import Placements, Progress, Result, relative_gap
from cpsched.engine.assembly import Proof, assemble
from cpsched.engine.attempt import HINT_METHOD_SHARE, Attempt, Report, stop_reason
from cpsched.engine.clock import SolveClock
from cpsched.engine.hints import orders_from_hint
from cpsched.engine.options import Options
from cpsched.engine.ticks import to_shop
from cpsched.methods import choose_methods
from cpsched.methods.features import Traits, rules_of, shop_traits
from cpsched.methods.hybrid import OWN_METHODS
from cpsched.methods.ties import breaks_ties, with_fewer_changeovers
from cpsched_heuristics.bounds.quick import quick_bound
from cpsched_heuristics.dispatch import dispatch
from cpsched_heuristics.run import Incumbent, Run
from cpsched_heuristics.shop import orders_as_lists, stage_count


class ShopAttempt:
    def __init__(
        self, problem: Problem, hint: Placements | str | None, options: Options, clock: SolveClock, report: Report
    ) -> None:
        self._options, self._hint, self._report = options, hint, report
        shop, self._scale = to_shop(problem)
        self._method, self._hint_method = choose_methods(options, hint, shop_traits(shop))
        operations = len(problem.jobs) * stage_count(shop)
        rules = clock.stopping_rules(operations, float(self._scale.offset / self._scale.unit))
        self.run = Run(
            shop, rules, seed=int(options.seed), workers=options.worker_count, clock=clock, on_change=self._on_change
        )
        self._hinted: Incumbent | None = None
        self._polished: Incumbent | None = None
        self._preparation_seconds = clock.finishing_seconds(operations)  # of the search that breaks ties
        self._reported_cost: int | None = None
        self._clock = clock
        self._later: Attempt | None = None  # for the goals after the first, once that is proven

    def engines(self) -> list[object]:
        return [type(self)]

    def work(self) -> None:
        run, shop = self.run, self.run.shop
        run.raise_bound(quick_bound(shop), "simple bound")
        if self._hint_method:
            self._hint_method.execute(run.part(HINT_METHOD_SHARE * run.remaining()))
        elif self._hint is not None and not isinstance(self._hint, str):
            run.offer(orders_from_hint(self._scale.layout, shop, self._hint), "hint")
        if not self._scale.exact:
            self._hinted = run.incumbent  # rounding could hide that the hint is a hair better
        if run.incumbent is None or not run.stopped():
            self._method.execute(run.part())
        if run.incumbent is None:
            run.offer(dispatch(shop), "dispatch")
        if len(self._scale.layout.problem.goals) > 1:
            self._turn_to_later_goals()
        else:
            self._break_ties()

    def _turn_to_later_goals(self) -> None:
        from cpsched.engine.plant.relaxing import plan_of_orders
        from cpsched.methods.plant_attempt import PlantAttempt

        run, problem = self.run, self._scale.layout.problem
        if run.stop_reason() not in ("proof", "gap") or run.remaining() <= self._preparation_seconds:
            return
        assert run.incumbent is not None
        traits, options = Traits(rules_of(problem), *run.shop.processing.shape), replace(self._options, params=None)
        later = PlantAttempt(problem, traits, None, options, self._clock, self._report, None)
        later.run = later.run.within(run)
        later.start_from(plan_of_orders(later.run.plant, run.shop, run.incumbent.orders), run.incumbent.source)
        later.take_bound(self._scale.objective(run.bound), run.bound_source)
        self._later = later
        later.work()

    def _break_ties(self) -> None:
        run, problem = self.run, self._scale.layout.problem
        wanted = self._method.method in OWN_METHODS and breaks_ties(problem) and not problem.deterioration
        if wanted and run.stop_reason() == "proof" and run.remaining() > self._preparation_seconds:
            assert run.incumbent is not None
            self._polished = run.incumbent._replace(orders=with_fewer_changeovers(run, problem, self._options))

    def result(self) -> Result:
        if self._later is not None:
            return self._later.result()
        run, layout = self.run, self._scale.layout
        stopped_by = stop_reason(run)
        finalists = [each for each in (self._polished, run.incumbent, self._hinted) if each]
        bound, proved_by = run.bound, run.bound_source
        tables = [timetable(layout.problem, layout.machines, orders_as_lists(each.orders)) for each in finalists]
        table, best = min(zip(tables, finalists, strict=True), key=lambda pair: pair[0].goals)
        story = {"found_by": best.source, "proved_by": proved_by, "stopped_by": stopped_by}
        proof = Proof([self._scale.objective(bound)], self._scale.exact)
        result = assemble(layout.problem, table, proof, self._options.method, None, **story)
        return result.model_copy(update={"seconds": run.clock.elapsed()})

    def _on_change(self, run: Run) -> None:
        if self._options.on_progress is None or (incumbent := run.incumbent) is None:
            return
        source = run.bound_source if incumbent.cost == self._reported_cost else incumbent.source
        self._reported_cost = incumbent.cost
        objective, bound = float(self._scale.objective(incumbent.cost)), float(self._scale.objective(run.bound))
        self._report(Progress(run.clock.elapsed(), objective, bound, relative_gap(objective, bound), source))
