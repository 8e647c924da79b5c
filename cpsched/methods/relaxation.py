"""A plant without its rules, for the tuned searches and provers: a source of starts and of bounds."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from cpsched.engine.plant.building import PlantScale
from cpsched.engine.plant.relaxing import plan_of_orders, relaxed
from cpsched.engine.ticks import to_shop
from cpsched_heuristics.bounds.quick import quick_bound
from cpsched_heuristics.plant.run import PlantRun
from cpsched_heuristics.plant.timing import time_plan
from cpsched_heuristics.run import Incumbent, Run
from cpsched_heuristics.shop import job_count, stage_count

_TRIAL_SHARE = 0.03  # of the time, for which it may go on without a schedule that carries over
_LONGEST_TRIAL = 1.0
_SHARE_OF_AGE = 0.3  # and this much of the time for which they have carried over
_SLIGHT_LOSS = 0.002
_CARRYING_SHARE = 0.05  # of a thread's time
_FEWEST_DRAFTED = 100  # jobs; with fewer, a proof may be near


class Relaxation:
    """For one goal of the plant."""

    def __init__(self, outer: PlantRun, scale: PlantScale, goal: int) -> None:
        self._outer, self._goal, self._plant_scale = outer, goal, scale
        problem, self._true_value = relaxed(scale.layout.problem, goal, float(scale.time(outer.plant.horizon)))
        shop, self._scale = to_shop(problem)
        rules = replace(outer.rules, gap=0.0, stall=None)
        self._run = Run(shop, rules, seed=outer.seed, clock=outer.clock, on_change=self._on_change)
        self._carried: Incumbent | None = None
        self._next_carry = self._kept_at = 0.0
        self._carries_over = self._keeps_rules = False
        self._run.raise_bound(quick_bound(shop), "simple bound")

    def lead(self, run: PlantRun, method: Callable[[Run], None]) -> None:
        """Solve it for as long as its schedules keep the rules at no loss."""
        began = self._kept_at = run.clock.elapsed()
        trial = min(_TRIAL_SHARE * run.remaining(), _LONGEST_TRIAL)

        def left_behind() -> bool:
            patience = trial + _SHARE_OF_AGE * (self._kept_at - began)
            return not self._carries_over and run.clock.elapsed() > self._kept_at + patience

        self.solve(run.until(left_behind), method)

    def draft(self, run: PlantRun, method: Callable[[Run], None]) -> None:
        """For tardiness on one long stage, the tuned search gives a better start even if the rules add to its cost."""
        shop = self._run.shop
        if stage_count(shop) == 1 and job_count(shop) >= _FEWEST_DRAFTED and shop.tardiness_weight.any():
            self.solve(run.until(lambda: not self._keeps_rules), method)

    def solve(self, run: PlantRun, method: Callable[[Run], None]) -> None:
        inner = self._run.within(run).until(lambda: run.stop_reason() is not None or run.open_goal() > self._goal)
        if not inner.stopped():
            method(inner)
        self._carry_over()

    def _cost(self, relaxed_cost: int) -> Fraction:
        """What the goal costs at least in the plant, where it costs this much without the rules."""
        return self._true_value(self._scale.objective(relaxed_cost)) / self._plant_scale.units[self._goal]

    def _on_change(self, run: Run) -> None:
        bound, best = self._cost(run.bound), self._outer.incumbent
        if self._plant_scale.exact:
            self._outer.raise_bound(self._goal, math.ceil(bound), run.bound_source)
        elif best is not None:  # rounded costs lie a little under the true ones
            self._outer.raise_bound(self._goal, min(math.floor(bound), best.score[1 + self._goal]), run.bound_source)
        if run.clock.elapsed() >= self._next_carry:
            self._carry_over()

    def _carry_over(self) -> None:
        best, plant, began = self._run.incumbent, self._outer.plant, self._run.clock.elapsed()
        if best is None or best is self._carried:
            return
        self._carried = best
        plan = plan_of_orders(plant, self._run.shop, best.orders)
        self._outer.offer(plan, best.source)
        score, leader, now = time_plan(plant, plan).score, self._outer.incumbent, self._run.clock.elapsed()
        assert leader is not None
        if self._carries_over:
            self._kept_at = now
        self._keeps_rules = not score[0]
        self._carries_over = (
            self._keeps_rules
            and score[: 1 + self._goal] <= leader.score[: 1 + self._goal]
            and score[1 + self._goal] <= self._cost(best.cost) * (1 + _SLIGHT_LOSS)
        )
        self._next_carry = began + (now - began) / _CARRYING_SHARE
