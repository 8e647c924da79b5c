"""One solve under way: problem → tables → a method on one run → exact timing → check → result."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from cpsched.checking.timetable import Timetable, time_drafts, timetable
from cpsched.data.decimals import Exact, exact_number
from cpsched.data.entries import Plan
from cpsched.data.problem import Problem
from cpsched.data.result import Placements, Progress, Repair, Result, relative_gap
from cpsched.engine.assembly import Proof, Replan, assemble
from cpsched.engine.clock import WITH_ROUNDED_RULES, WITH_RULES, WITHOUT_RULES, SolveClock
from cpsched.engine.features import names_of, rules_among
from cpsched.engine.hints import orders_from_hint, plans_from_hint, starts_for_repair
from cpsched.engine.options import Options
from cpsched.engine.plant import plant_of
from cpsched.engine.scale import Scale
from cpsched.engine.shop import shops_of
from cpsched.errors import InputError
from cpsched.methods import choose_methods, engines, find_method
from cpsched.methods.method import Traits
from cpsched.methods.own import OWN_METHODS
from cpsched.methods.portfolio.goals import polishing_seconds
from cpsched.methods.portfolio.plant import raise_simple_bounds
from cpsched.methods.whole_orders import share_for_whole_orders, with_whole_orders
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.plant.compaction import compacted
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.rejection import without_breaches
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.timing import time_plan
from cpsched_heuristics.core.projection import Projection
from cpsched_heuristics.core.run import SIMPLE_BOUND, Incumbent, Run
from cpsched_heuristics.core.shop.dispatch import dispatch
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import orders_as_lists
from cpsched_heuristics.core.stopping import StoppingRules
from cpsched_heuristics.search.general.repair import repaired

_SEARCHING = ("auto", "hybrid", "search")
_HINT_METHOD_SHARE = 0.25  # of the time limit, at most


def new_run(scale: Scale, rules: StoppingRules, **options: Any) -> ShopRun | PlantRun:
    """On the compact arrays, if they hold all of the problem."""
    options |= {"stated": len(scale.problem.goals), "tolerance": scale.tolerance}
    if scale.is_shop:
        first, *later = shops_of(scale)
        return ShopRun(first, rules, later, polishing=math.inf, **options)  # ties are broken on its Plant
    run = PlantRun(plant_of(scale), rules, **options)
    run.polishing = polishing_seconds(run, run.size)
    return run


def traits_of(scale: Scale, run: Run[Any]) -> Traits:
    problem = scale.problem
    return Traits(run.features | scale.features & Feature.RANKED_GOALS, len(problem.jobs), len(problem.machines))


class Attempt:
    """`report` hears of each better objective or bound, in order, on the thread that found it."""

    def __init__(
        self,
        problem: Problem,
        hint: Placements | str | None,
        options: Options,
        clock: SolveClock,
        report: Callable[[Progress], None],
        replan: Replan | None = None,
    ) -> None:
        self._hint, self._report, self._replan = hint, report, replan
        commitments = replan.commitments if replan else None
        self._scale = scale = Scale(problem, commitments, break_ties=find_method(options.method) in OWN_METHODS)
        if problem.deterioration and not scale.is_shop:
            rules = " or ".join(names_of(rules_among(scale.features)))
            raise InputError(f"deterioration: no method handles it together with {rules}. Remove one of them.")
        offsets = tuple(float(each.offset / each.unit) for each in scale.costs)
        sums = WITHOUT_RULES if scale.is_shop else WITH_RULES if scale.exact else WITH_ROUNDED_RULES
        stopping = clock.stopping_rules(len(scale.layout.tasks), offsets, sums)
        self.run = new_run(scale, stopping, seed=int(options.seed), workers=options.worker_count, clock=clock)
        self._method, self._hint_method = choose_methods(options, hint, traits_of(scale, self.run))
        self._whole_share = share_for_whole_orders(scale.features, self.run.size) * (
            self._method.method.name in _SEARCHING
        )
        whole = with_whole_orders(problem) if self._whole_share and options.iterations is None else None
        self._whole = whole and Attempt(whole, None, replace(options, on_progress=None), clock, report)
        self._hinted: Incumbent[Any] | None = None
        self.repair: Repair | None = None
        self.repair_rank: tuple[Exact, ...] = ()
        """Its violation and its goals, in the user's units."""
        self._reported: tuple[object, tuple[object, ...]] = (None, ())
        if options.on_progress:
            self.run.watch(self._on_change)

    def engines(self) -> Iterable[object]:
        choices = filter(None, (self._hint_method, self._method))
        own = [
            type(self.run),
            *[repaired] * bool(self._scale.commitments),
            *(self._whole.engines() if self._whole else ()),
        ]
        return [*own, *(each for choice in choices for each in choice.method.engines(self.run, self._scale))]

    def work(self) -> None:
        """Search and prove until the run stops. There is a schedule afterwards."""
        run, scale, hint = self.run, self._scale, self._hint
        if isinstance(run, PlantRun):
            raise_simple_bounds(run)
        elif engines.SHOP_BOUND.suits(run.features, run.shop):
            run.raise_bound(engines.SHOP_BOUND.load()(run.shop), SIMPLE_BOUND)
        self.make_repair()
        if self._hint_method:
            method, params = self._hint_method
            method.execute(run.part(_HINT_METHOD_SHARE * run.remaining()).until(run.settled), scale, params)
        elif hint is not None and not isinstance(hint, str):
            self._take_hint(hint)
        self._hinted = run.incumbent
        if self._whole and isinstance(run, PlantRun) and not run.stopped():
            self._start_from(self._whole, run)
        if run.incumbent is None or not run.stopped() or run.settled():
            self._method.method.execute(run.part(), scale, self._method.params)
        if run.incumbent is None and isinstance(run, PlantRun):
            run.offer(dispatch_plant(run.plant), "dispatch")
        elif run.incumbent is None and isinstance(run, ShopRun):
            run.offer(dispatch(run.shop), "dispatch")
        if isinstance(run, PlantRun) and scale.layout.optional and not run.best.keeps_rules:
            run.offer(without_breaches(run.plant, run.best.schedule), run.best.source)

    def _start_from(self, other: "Attempt", run: PlantRun) -> None:
        """An attempt on a narrower problem, whose plans are hints."""

        def carried(_best_schedule: object) -> object:
            table = other._timetable(other.run.best)
            plans = plans_from_hint(
                run.plant, self._scale, Plan(table.operations, overtime=table.overtime).placements()
            )
            return min(plans, key=lambda plan: time_plan(run.plant, plan).score)

        def work(part: ShopRun | PlantRun) -> None:
            other.run = part
            other.work()

        Projection(run, other.run, carried).solve(run.part(self._whole_share * run.remaining()), work)

    def make_repair(self) -> None:
        """A replan starts from this, whatever its time limit."""
        run, scale, commitments = self.run, self._scale, self._scale.commitments
        if isinstance(run, PlantRun) and commitments and not self.repair:
            for starts, loose in starts_for_repair(run.plant, scale, commitments):
                run.offer(repaired(run.plant, starts, loose), "repair")
                if run.best.keeps_rules:
                    break
            violation, *costs = run.best.score
            values = [scale.value(cost, goal) for goal, cost in enumerate(costs)]  # the last one counts the changes
            objective = max(0.0, float(values[0] - exact_number(commitments.change_cost) * values[-1]))
            self.repair = Repair(objective=objective, changes=round(values[-1]), keeps_rules=not violation)
            self.repair_rank = (violation * scale.tick, *values)

    def _take_hint(self, hint: Placements) -> None:
        if isinstance(run := self.run, ShopRun):
            run.offer(orders_from_hint(run.shop, self._scale, hint), "hint")
        else:
            for plan in plans_from_hint(run.plant, self._scale, hint):
                run.offer(plan, "hint")

    def result(self) -> Result:
        """The best schedule so far, timed exactly and checked. Any thread may ask, once there is one."""
        run, scale, reason = self.run, self._scale, self.run.stop_reason()
        if run.settled() and reason != "interrupt":
            reason = "proof"
        stopped_by = reason or ("finished" if run.rules.iterations is None else "iterations")
        # Rounding could hide that the hint, or the schedule before its ties were broken, is a hair better.
        rivals = (run.settled_with, self._hinted) if scale.is_shop and not scale.exact else ()
        finalists = {id(each): each for each in (run.best, *rivals) if each}.values()
        bounds, infeasible = ((), False) if scale.loses_plans else (run.bounds[: run.stated], run.infeasible)
        table, best = min(((self._timetable(each), each) for each in finalists), key=lambda pair: pair[0].goals)
        values = [] if infeasible else [scale.value(bound, goal) for goal, bound in enumerate(bounds)]
        story = {"found_by": best.source, "proved_by": run.bound_source(), "stopped_by": stopped_by}
        proof, method = Proof(values, scale.exact, infeasible, run.conflict), self._method.method.name
        if self._replan:
            result = self._replan.result(table, proof, method, best.keeps_rules, **story)
        else:
            result = assemble(scale.problem, table, proof, method, None, **story)
        return result.model_copy(update={"seconds": run.clock.elapsed(), "repair": self.repair})

    def _timetable(self, best: Incumbent[Any]) -> Timetable:
        scale = self._scale
        if isinstance(self.run, ShopRun):
            return timetable(scale.problem, scale.layout.machines, orders_as_lists(best.schedule))
        plan = compacted(self.run.plant, best.schedule, best.score)
        drafts, bought = scale.drafts(plan), scale.bought(plan)
        return self._replan.timetable(drafts, bought) if self._replan else time_drafts(scale.problem, drafts, bought)

    def _on_change(self) -> None:
        run, (reported, figures) = self.run, self._reported
        if (best := run.incumbent) is None:
            return
        objective, bound = (float(self._scale.value(cost)) for cost in (best.cost, min(run.bound, best.cost)))
        self._reported = (best, (objective, bound, best.keeps_rules))
        if self._reported[1] != figures:
            source = run.bound_source() if best is reported else best.source
            gap = relative_gap(objective, bound)
            self._report(Progress(run.clock.elapsed(), objective, bound, gap, source, best.keeps_rules))
