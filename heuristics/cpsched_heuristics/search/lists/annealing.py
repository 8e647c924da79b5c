"""The list search's annealing. Its temperature comes from the losses of its own moves, so it suits any mix of costs."""

import math

import numpy as np

from cpsched_heuristics.core.costs import JOB_COST
from cpsched_heuristics.core.driver import Cycle, Search
from cpsched_heuristics.core.plant.arrangement import arrange
from cpsched_heuristics.core.plant.overtime import open_calendars
from cpsched_heuristics.core.plant.placement import is_left_out
from cpsched_heuristics.core.plant.tables import Plan, Plant
from cpsched_heuristics.core.plant.timeline import own_plant, time_in_order
from cpsched_heuristics.core.plant.timing import score_timeline
from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.jit.decorators import inlined, kernel, subroutine
from cpsched_heuristics.jit.references import by_reference
from cpsched_heuristics.search.lists.idling import place_idle_time
from cpsched_heuristics.search.lists.moves import make_move
from cpsched_heuristics.search.lists.state import State, new_state

_WORK_AN_OPERATION, _WORK_A_MOVE = 60, 300
_CYCLE_MOVES = 150  # for each operation squared
_MOVES_FOR_HEAT = 3000  # for each operation; a shorter cycle could not mend what a hot start breaks
_MOST_HEAT = 1.5
_HOT, _COLD = 0.25, 0.15  # times a usual loss, and times a small one
_USUAL, _SMALL = 0.8, 0.2  # quantiles of the losses
_FEWEST_LOSSES = 20
_GUIDE = 0.5  # of the price of a greatest end, for the mean of all ends
_NEAR_MISS = 0.25  # of a fee, that a job is let off if it is only just late
_FAVOURED_SHARE, _FAVOUR = 0.15, 2.0  # of the late jobs, whose fees count this much more for most of a cycle
_RANKING = 1e3  # the weight of a goal against the next, for placing idle time


class ListSearch(Search[Plan]):
    """A cycle works on one level of the score. Earlier levels may never get worse."""

    ranks_goals = True

    def __init__(self, plant: Plant, stream: Stream, worker: int = 0) -> None:
        self._plant, self._stream, count = own_plant(plant), stream, len(plant.operations)
        self._random = np.random.default_rng(stream.copy())
        self._move_work = (_WORK_A_MOVE + _WORK_AN_OPERATION * count) * (1 + plant.job_costs.early_rate.any())
        self.cycle_work = self._move_work * _CYCLE_MOVES * count**2
        self.slice_work = max(self.slice_work, 20 * self._move_work)

    def begin(self, best: Incumbent[Plan], cycle: Cycle) -> None:
        plant = self._plant
        self._search = search = new_state(plant, best.schedule, self._stream)
        self._heat = min(_MOST_HEAT, cycle.iterations / len(best.end) / _MOVES_FOR_HEAT)
        search.score[:], search.best_score[:], search.notes.start = NEVER, best.score, best.schedule.start
        search.trial.setup_start[:] = 0
        search.notes.place, search.notes.machine = (
            np.argsort(search.current.order),
            plant.options.machine[search.current.option],
        )
        late = best.end[plant.jobs.last] > plant.jobs.due
        search.favoured[:] = late & (self._random.random(len(late)) < min(_FAVOURED_SHARE, 3 / max(1, late.sum())))
        status = search.status[0]
        status.level, status.first, status.bought_anew = cycle.level, len(plant.kept), True
        if plant.permutation:
            status.first = np.isin(plant.operations.job, plant.operations.job[plant.kept]).sum()
        rates = sum(plant.job_costs[name].max(axis=1) for name in ("rate", "late_rate", "early_rate"))
        weights = _RANKING ** -np.arange(len(plant.goals), dtype=float) / np.maximum(rates + plant.goals.makespan, 1)
        weights /= weights[min(max(cycle.level - 1, 0), len(weights) - 1)]
        for name in JOB_COST.names or ():
            search.idler.prices[name] = weights @ plant.job_costs[name]
        search.idler.prices.late_rate += weights @ plant.goals.max_tardiness
        search.idler.prices.makespan = weights @ plant.goals.makespan
        greatest = np.append(1, plant.goals.makespan + plant.goals.max_tardiness)[cycle.level]
        status.end_price = _GUIDE * greatest / len(best.end)

    def advance(self, progress: float, work: int, iterations: int) -> int:
        search, status = self._search, self._search.status[0]
        if status.losses >= _FEWEST_LOSSES:
            usual, small = np.quantile(search.losses[: status.losses], [_USUAL, _SMALL])
            hot, cold = _HOT * usual * self._heat, _COLD * small * min(self._heat, 1)
            status.temperature = hot * (cold / hot) ** progress
        status.guide = min(1.0, 3 * (1 - progress)) ** 2
        moves = max(1, min(iterations, work // self._move_work))
        search.wish[:] = self._in_order_of_time()
        _anneal(self._plant, search, moves if status.first < len(search.wish) else 0)
        return moves

    def _in_order_of_time(self) -> Ints:
        """Moves find neighbours by their places. Under `permutation`, the order goes job by job."""
        plant, order, kept = self._plant, self._search.current.order, len(self._plant.kept)
        keys = self._search.notes.start[order[kept:]]
        if plant.permutation:
            keys = np.argsort(order)[plant.jobs.first[plant.operations.job[order[kept:]]]]
        return np.append(order[:kept], order[kept:][np.argsort(keys, kind="stable")])

    def best_score(self) -> tuple[int, ...]:
        return tuple(self._search.best_score.tolist())

    def best_schedule(self) -> Plan:
        return self._search.best


@kernel
def _anneal(plant: Plant, search: State, moves: int) -> None:
    """The first trial is the wish as it is given."""
    plant, search = by_reference(plant), by_reference(search)
    status, current, trial = search.status[0], search.current, search.trial
    for move in range(moves + 1):
        _copy(current.option, trial.option)
        _copy(current.joins, trial.joins)
        _copy(current.bought, trial.bought)
        was_bought_anew, status.bought_anew = status.bought_anew, False
        if move:
            _copy(current.order, search.wish)
        if move and not make_move(plant, search):
            status.bought_anew |= was_bought_anew
            continue
        if was_bought_anew or status.bought_anew:
            open_calendars(plant, trial.bought)
        if _try(plant, search) and (search.score[0] == NEVER or _is_accepted(search)):
            _accept(plant, search)


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def _try(plant: Plant, search: State) -> bool:
    """Time the trial: as early as can be, and then with idle time if that is better. False if it cannot be run."""
    trial, slots = search.trial, search.timeline.working.slots
    arrange(plant, search.arranger, search.wish, trial)
    for turn in range(3):
        if turn != 1:
            for operation in range(len(trial.start)):
                trial.start[operation] = 0
        runs = time_in_order(plant, search.timeline, trial, True)
        if runs:
            score_timeline(plant, search.timeline, trial, search.idle_score if turn == 1 else search.trial_score)
        if turn == 1 and runs and _compare(search.idle_score, search.trial_score, len(search.score)) <= 0:
            _copy(search.idle_score, search.trial_score)
            break
        if turn == 0 and not (runs and len(search.idler.limits) and place_idle_time(plant, search.idler, slots, trial)):
            break
    search.status[0].trial_strain = _strain(plant, search)
    return runs


@inlined
def _strain(plant: Plant, search: State) -> float:
    """A guide where the cost is flat: for a greatest end all ends, and for a late fee how narrowly it is due."""
    status, slots, strain = search.status[0], search.timeline.working.slots, 0.0
    for operation in range(len(search.wish) if status.end_price else 0):
        strain += 0 if is_left_out(plant, slots[operation].machine) else status.end_price * slots[operation].end
    for job in range(len(plant.jobs) if status.level else 0):
        slot, fee = slots[plant.jobs[job].last], plant.job_costs[status.level - 1, job].late_fee
        if fee and slot.end > plant.jobs[job].due and not is_left_out(plant, slot.machine):
            nearness = plant.typical / (slot.end - plant.jobs[job].due + plant.typical)
            strain += fee * (_FAVOUR * search.favoured[job] - _NEAR_MISS * nearness)
    return strain


@subroutine
def _compare(one: Ints, other: Ints, levels: int) -> int:
    for level in range(levels):
        if one[level] != other[level]:
            return 1 if one[level] > other[level] else -1
    return 0


@inlined
def _is_accepted(search: State) -> bool:
    status, score, trial = search.status[0], search.score, search.trial_score
    earlier = _compare(trial, score, status.level)
    if earlier:
        return earlier < 0
    loss = trial[status.level] - score[status.level] + status.guide * (status.trial_strain - status.strain)
    if loss > 0:
        search.losses[
            status.losses if status.losses < len(search.losses) else random_below(search.stream, len(search.losses))
        ] = loss
        status.losses = min(status.losses + 1, len(search.losses))
    if loss == 0:
        return _compare(trial, score, len(score)) <= 0 or not random_below(search.stream, 8)
    return bool(
        loss < -status.temperature * math.log(random_fraction(search.stream))
        or _compare(trial, search.best_score, len(score)) < 0
    )


@inlined
def _accept(plant: Plant, search: State) -> None:
    status, trial, slots = search.status[0], search.trial, search.timeline.working.slots
    status.strain, status.bought_anew = status.trial_strain, False
    _copy(search.trial_score, search.score)
    _copy_choices(trial, search.current)
    for place in range(len(trial.order)):
        note, slot = search.notes[trial.order[place]], slots[trial.order[place]]
        note.place, note.machine, note.start, note.end = place, slot.machine, slot.start, slot.end
    if _compare(search.score, search.best_score, len(search.score)) < 0:
        _copy(search.score, search.best_score)
        _copy_choices(trial, search.best)
        for operation in range(len(trial.order)):
            search.best.setup_start[operation] = slots[operation].setup_start
            search.best.start[operation] = slots[operation].start


@subroutine
def _copy_choices(source: Plan, target: Plan) -> None:
    _copy(source.order, target.order)
    _copy(source.option, target.option)
    _copy(source.joins, target.joins)
    _copy(source.bought, target.bought)
