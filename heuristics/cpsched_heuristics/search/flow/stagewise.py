"""The search for a flow shop of many jobs: the searches for one stage take the stages in turn.

A *round* first goes backwards. Each stage is searched as if its jobs came a little earlier than they do, and the starts
that it then wishes for become the due dates of the stage before. The way forwards searches each stage with the true
arrivals. That *head start* shrinks over a cycle, so the stages agree first on their batches, and then on the minutes.
"""

from collections.abc import Generator, Iterator

import numpy as np

from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import (
    Orders,
    Shop,
    has_setups,
    job_count,
    minimises_makespan,
    stage_count,
    visits,
)
from cpsched_heuristics.search.flow.general import FlowSearch
from cpsched_heuristics.search.flow.stage_shops import Stage, greatest_weight, mean_times, needed_completions
from cpsched_heuristics.search.flow.stage_steps import SteppedSearch, Steps, search_stage, try_batches
from cpsched_heuristics.search.parallel.batching import Tuning
from cpsched_heuristics.search.parallel.thermostat import cooling

_FEWEST_JOBS = 29
_FEWEST_JOBS_TO_PACK = 300  # for the makespan without setups, where one job order does better for longer
_TURN_WORK, _MOST_TURN_WORK = 6000, 1e5  # for each job of one stage; the former times the root of their number
_ROUNDS_PER_JOB = 4  # in a full cycle
_FIRST_HEAD_START, _LAST_HEAD_START = 12.0, 0.25  # operations
_QUICKEST_PASSAGE = 0.6  # of a job's mean times: no head start goes beyond that
_WAITS = (4.0, 1.0, 12.0, 0.0, 30.0)  # operations: guesses at how long a job waits at each stage
_OPENING_SHARE = 0.15  # of a cycle, for trying those and the priority rules
_RULES_SHARE_FOR_MAKESPAN = 0.6  # their long batches are hard to beat in a vast shop
_RULES_PATIENCE = 10  # starts without a gain, which the rules get in any case
_FEW_ROUNDS = 4  # then one long way forwards does better
_BATCHING_SHARE = 0.2  # of a turn
_FEWEST_BATCHED = 200  # jobs; among fewer, new batches would only undo what the stages have agreed


def suits_stagewise(shop: Shop) -> bool:
    fewest = _FEWEST_JOBS_TO_PACK if minimises_makespan(shop) and not has_setups(shop) else _FEWEST_JOBS
    return job_count(shop) >= fewest and greatest_weight(shop) > 0


class StagewiseSearch(SteppedSearch):
    def __init__(self, shop: Shop, stream: Stream, worker: int = 0) -> None:
        self._shop, self._stream = shop, stream
        self._starts: FlowSearch | None = FlowSearch(shop, stream, 0)
        jobs, times, visited = job_count(shop), mean_times(shop), visits(shop).T
        self._operation = max(1.0, float(times[visited].mean()))
        used = [stage for stage in range(stage_count(shop)) if visited[stage].any()]
        self._stages, self._times = [Stage(shop, stage, self._operation) for stage in used], times[used]
        self._tunings = [Tuning(np.random.default_rng(stream)) for _ in used]
        self._wait_costs = dict.fromkeys(_WAITS, -1)  # so that the untried come first
        self._round_work = (2 * len(used) - 1) * jobs * min(_TURN_WORK * jobs**0.5, _MOST_TURN_WORK)
        self.cycle_work = _ROUNDS_PER_JOB * jobs * self._round_work

    def _cycle(self) -> Iterator[int]:
        budget, costs, stages = self._budget, self._wait_costs, len(self._stages)
        yield from self._try_priority_rules()
        self._go_on_from_best()
        while not budget.is_known() or (min(costs.values()) < 0 and budget.done() < _OPENING_SHARE):
            wait = min(costs, key=costs.__getitem__)
            costs[wait] = yield from self._forwards(self._needs_with(wait), 0.0, 0.0)
        self._go_on_from_best()
        if budget.left() < _FEW_ROUNDS * self._round_work:
            wait = min(costs, key=lambda each: (costs[each] < 0, costs[each]))
            yield from self._forwards(self._needs_with(wait), 1.0, 0.0)
            self._go_on_from_best()
        while True:
            done, turns = budget.done(), max(1, round(budget.left() / self._round_work)) * (2 * stages - 1)
            needs = yield from self._backwards(cooling(_FIRST_HEAD_START, _LAST_HEAD_START, done), turns, done)
            yield from self._forwards(needs, stages / (turns - stages + 1), done)

    def _try_priority_rules(self) -> Steps:
        """They are far quicker than a pass over the stages, which a short limit may not see to its end."""
        starts, budget, self._starts = self._starts, self._budget, None
        if starts:
            starts.restart(self._best)
            failures, share = 0, _RULES_SHARE_FOR_MAKESPAN if minimises_makespan(self._shop) else _OPENING_SHARE
            while starts.is_starting() and (failures < _RULES_PATIENCE or budget.done() < share):
                work, failures = budget.advance(starts, 0.0, starts.iteration_work), failures + 1
                if starts.best_cost() < self._best_cost:
                    self._keep_if_best(starts.best_schedule())
                    failures = 0
                yield work

    def _go_on_from_best(self) -> None:
        self._arrivals = [np.zeros(job_count(self._shop), np.int64)]
        for stage in self._stages:
            stage.take(self._best)
            arrival = self._arrivals[-1]
            self._arrivals.append(stage.ends(stage.shop(arrival, arrival), arrival))

    def _needs_with(self, wait: float) -> list[Ints]:
        """By stage, when each job should end it, if it will wait so many operations at each later one."""
        shop, spans = self._shop, self._times + wait * self._operation * (self._times > 0)
        tails = (spans.sum(axis=0) - np.cumsum(spans, axis=0)).astype(np.int64)
        return list(np.maximum(needed_completions(shop, np.zeros_like(shop.due)) - tails, -shop.horizon))

    def _backwards(self, head_start: float, turns: int, done: float) -> Generator[int, None, list[Ints]]:
        """By stage, when each job is needed. The work that is left must last for so many `turns`."""
        needs = [needed_completions(self._shop, self._arrivals[-1])]
        soonest = self._shop.release.max(axis=1) + _QUICKEST_PASSAGE * np.cumsum(self._times, axis=0)
        for taken, number in enumerate(range(len(self._stages) - 1, 0, -1)):
            stage, arrival = self._stages[number], self._arrivals[number]
            hoped = np.maximum(arrival - head_start * self._operation, soonest[number - 1]).astype(np.int64)
            shop = stage.shop(np.minimum(arrival, hoped), needs[0])
            yield from self._turn(number, shop, 1 / (turns - taken), done)
            if stage.is_last:
                needs = [needed_completions(self._shop, stage.ends(shop, arrival))]
            needs.insert(0, stage.latest_starts(shop, needs[0]))
        return needs

    def _forwards(self, needs: list[Ints], share: float, done: float) -> Generator[int, None, int]:
        """The cost of a schedule that is made with this `share` of the work that is left."""
        for number, stage in enumerate(self._stages):
            shop = stage.shop(self._arrivals[number], needs[number])
            yield from self._turn(number, shop, share / (len(self._stages) - number * share), done)
            self._arrivals[number + 1] = stage.ends(shop, self._arrivals[number])
        lengths = np.zeros(len(self._shop.available) + 1, np.int64)
        for stage in self._stages:
            lengths[1:][stage.machines] = np.diff(stage.orders.starts)
        orders = Orders(np.concatenate([stage.jobs[stage.orders.jobs] for stage in self._stages]), np.cumsum(lengths))
        return self._keep_if_best(orders)

    def _turn(self, number: int, shop: Shop, share: float, done: float) -> Steps:
        stage, left = self._stages[number], self._budget.allot(share)
        if len(stage.jobs) >= _FEWEST_BATCHED or not share:
            work = _BATCHING_SHARE * left()
            stage.orders = yield from try_batches(shop, stage.orders, self._tunings[number], self._budget, work)
        stage.orders = yield from search_stage(shop, stage.orders, self._stream, self._budget, left, done)
