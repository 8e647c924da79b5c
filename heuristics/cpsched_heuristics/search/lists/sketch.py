"""A plant as the general search can take it, around its best plan. That moves far faster than the list search."""

from functools import partial

import numpy as np

from cpsched_heuristics.core.driver import Searchers
from cpsched_heuristics.core.features import ALONG_THE_ORDER, Feature
from cpsched_heuristics.core.plant.arrangement import arranged
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import NONE, Plan, Plant, left_out, linked_operations, owners
from cpsched_heuristics.core.plant.timing import with_overtime
from cpsched_heuristics.core.projection import Projection
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.search.general.cycles import GeneralSearch, suits_general_search
from cpsched_heuristics.search.general.outwards import OutwardSearch, is_large_replan

_FEWEST_OPERATIONS, _FEWEST_PLAIN = 40, 2000
_SETTLED = Feature.OVERTIME | Feature.MOUNTS | Feature.MATERIALS | Feature.EARLINESS


def suits_local_sketch(plant: Plant) -> bool:
    """It places idle time only roughly. That pays where there are setups to save, or in a long book."""
    count = len(plant.operations) - len(plant.kept)
    is_plain = not (plant.features & _SETTLED & ~Feature.EARLINESS or plant.setup_times.any())
    return count >= (_FEWEST_PLAIN if is_plain else _FEWEST_OPERATIONS) and suits_general_search(
        _without(plant, _SETTLED)
    )


def search_local_sketch(run: PlantRun, workers: range) -> None:
    """The plan's overtime stays bought, each operation keeps the supplies that it draws on, and no tool is mounted."""
    best = run.best
    plant = _without(_pegged(with_overtime(run.plant, best.schedule.bought), best), ALONG_THE_ORDER | Feature.OVERTIME)
    inner = PlantRun(plant, **run.inherited(), stated=run.stated)
    inner.offer(Plan(*best.schedule[:4]), best.source)

    def back(plan: Plan) -> Plan:
        return arranged(run.plant, plan._replace(bought=best.schedule.bought)).plan

    searchers = Searchers(inner, partial(OutwardSearch if is_large_replan(plant) else GeneralSearch, plant))
    Projection(run, inner, back).solve(run, partial(searchers.search, workers=workers))


def _without(plant: Plant, features: Feature) -> Plant:
    return plant._replace(features=plant.features & ~int(features))


def _pegged(plant: Plant, best: Incumbent[Plan]) -> Plant:
    """Supplies go first in, first out. One that is delivered becomes a floor, and one that is made a link."""
    if not len(plant.materials):
        return plant
    plan, old = best.schedule, plant.operations.copy()
    place, out = np.argsort(plan.order), left_out(plant, plan.option)
    owner = np.repeat(np.arange(len(old)), old.end_flow - old.first_flow)
    earlier, later = [plant.links.operation], [np.repeat(np.arange(len(old)), old.end_link - old.first_link)]
    by_material = np.argsort(plant.flows.material, kind="stable")
    for rows in np.split(by_material, np.flatnonzero(np.diff(plant.flows.material[by_material])) + 1)[: len(owner)]:
        if len(done := rows[~out[owner[rows]]]):
            taker, maker, moment = _draws(plant, best, done, owner[done])
            np.maximum.at(old.not_before, taker, moment * (maker == NONE) * (old.kept[taker] == 0))
            linked = (maker != NONE) & (place[maker] < place[taker])
            earlier.append(maker[linked])
            later.append(taker[linked])
    added = (0, sum(map(len, earlier[1:])))
    lags, within = np.pad(plant.links.lag, added), np.pad(plant.links.within, added)
    new, links, followers = linked_operations(
        old.job, owners(plant), np.concatenate(earlier), np.concatenate(later), lags, within
    )
    for name in ("first_link", "end_link", "first_follower", "end_follower"):
        old[name] = new[name]
    unsupplied = owner[out[owner] & (plant.flows.consumed > 0)]
    old.first_option[unsupplied], old.end_flow = old.end_option[unsupplied] - 1, old.first_flow
    return plant._replace(
        operations=old, links=links, followers=followers, materials=plant.materials[:0], flows=plant.flows[:0]
    )


def _draws(plant: Plant, best: Incumbent[Plan], rows: Ints, operations: Ints) -> tuple[Ints, Ints, Ints]:
    """For one material's flows: each operation that draws on a supply, its maker or NONE, and its moment."""
    flows = plant.flows[rows]
    material = plant.materials[flows.material[0]]
    deliveries = plant.deliveries[material.first_delivery : material.end_delivery]
    moments, makers = (
        np.append(deliveries.time, best.end[operations]),
        np.append(np.full(len(deliveries), NONE), operations),
    )
    supplies, takers = np.argsort(moments, kind="stable"), np.argsort(best.schedule.start[operations], kind="stable")
    supplied, taken = (
        np.cumsum(np.append(deliveries.amount, flows.produced)[supplies]),
        np.cumsum(flows.consumed[takers]),
    )
    units = np.union1d(supplied, taken)
    units = units[(units > 0) & (units <= min(supplied[-1], taken[-1]))]
    supply = supplies[np.searchsorted(supplied, units)]
    return operations[takers[np.searchsorted(taken, units)]], makers[supply], moments[supply]
