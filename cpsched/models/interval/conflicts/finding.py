"""Proves on a few jobs that the rules cannot all hold, and narrows the proof down to a few rules."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import numpy as np
from ortools.sat.python import cp_model

from cpsched.engine.scale import Scale
from cpsched.models.interval.conflicts.relaxation import PartialPlant, Rule
from cpsched.models.interval.conflicts.wording import describe_conflict
from cpsched.models.interval.formulation.facts import Facts, ranges
from cpsched.models.interval.formulation.model import IntervalModel, OutOfTimeError
from cpsched.models.interval.formulation.placed import Placed
from cpsched.models.interval.formulation.scope import whole_scope
from cpsched.models.interval.solving import SOURCE, fits, model_size, new_interval_solver
from cpsched.models.runner import run_solver
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import FORBIDDEN, NONE
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import NEVER

_SIZES = (1, 4, 12, 36, 120, 400)  # jobs in a relaxation, before their predecessors
_SUSPECTS = (12, 8, 4, 2, 1, 1)  # that are tried at each size
_MOST_PREDECESSORS = 100
_SECONDS_A_CHECK = 1.0
_NARROWING_SHARE, _MOST_NARROWING_SECONDS = 0.5, 8.0


class Conflicts:
    def __init__(self, facts: Facts, scale: Scale, approach_rules: Callable[[], None]) -> None:
        self._facts, self._scale, self._approach_rules = facts, scale, approach_rules
        self._tried: set[frozenset[int]] = set()

    def look_for_one(self, run: PlantRun, seconds: float) -> None:
        """Around the operations at which the incumbent breaks a rule, for as long as it breaks one."""
        best = run.incumbent
        assert best is not None
        placed = Placed(self._facts, best.schedule, best.end)
        looking = run.part(seconds).until(lambda: not run.in_doubt())
        for jobs in () if best.keeps_rules else self._suspects(placed):
            if looking.stopped():
                return
            if jobs not in self._tried:
                self._tried.add(jobs)
                if _impossible(looking, relaxation := PartialPlant(self._facts, placed, jobs), []):
                    self._declare(run, relaxation)

    def declare_for_all_jobs(self, run: PlantRun) -> None:
        """For when the whole model has no solution."""
        assert run.incumbent is not None
        placed = Placed(self._facts, run.incumbent.schedule, run.incumbent.end)
        self._declare(run, PartialPlant(self._facts, placed, range(len(self._facts.jobs))))

    def _declare(self, run: PlantRun, relaxation: PartialPlant) -> None:
        """The proof is recorded last, as the run ends soon after it."""
        narrowing = run.part(min(_NARROWING_SHARE * run.remaining(), _MOST_NARROWING_SECONDS))
        rules = _narrowed(narrowing, relaxation)
        self._approach_rules()
        run.prove_infeasible(SOURCE, describe_conflict(self._facts.plant, self._scale, rules))

    def _suspects(self, placed: Placed) -> Iterator[frozenset[int]]:
        """Ever larger sets of jobs, each of those nearest to a broken rule. The whole plant is left to the prover."""
        broken = placed.breaking_rules()
        broken = broken[np.argsort(placed.start[broken], kind="stable")]
        for size, count in zip(_SIZES, _SUSPECTS, strict=True):
            picks = np.unique(np.linspace(len(broken) - 1, 0, min(count, len(broken))).astype(int))
            for operation in broken[picks].tolist():
                jobs = self._with_predecessors(self._rivals(placed, operation)[:size].tolist())
                if len(jobs) < len(self._facts.jobs):
                    yield frozenset(jobs)

    def _rivals(self, placed: Placed, operation: int) -> Ints:
        """Its job, and then those that are tied to a time and compete with it, the nearest in time first."""
        plant, job = self._facts.plant, self._facts.operations[operation].job
        operations, options, own = plant.operations, plant.options, self._facts.jobs[job]
        ways = options[operations.first_option[own.first] : operations.end_option[own.last]]
        shared = np.isin(plant.demands.resource, plant.demands.resource[ranges(ways.first_demand, ways.end_demand)])
        shared_before = np.append(0, np.cumsum(shared))
        meets = np.isin(options.machine, ways.machine) | (
            shared_before[options.end_demand] > shared_before[options.first_demand]
        )
        competes = np.logical_or.reduceat(meets, operations.first_option[plant.jobs.first])
        pins = np.where(operations.kept, placed.start, operations.fixed_start)
        moments = np.minimum(plant.jobs.deadline, np.minimum.reduceat(pins, plant.jobs.first))
        calendar_ends = np.where(plant.calendars.longest_later == 0, plant.calendars.closes_at, NEVER)
        closes_at = np.maximum.reduceat(calendar_ends[options.calendar], operations.first_option)
        moments = np.minimum(moments, np.minimum.reduceat(closes_at, plant.jobs.first))
        late = moments - (moments[job] if moments[job] < NEVER else placed.start[operation])
        distance = np.where(
            moments < NEVER, np.where(late > 0, 3.0, -1.0) * late, np.inf
        )  # what is due before matters more
        distance[~competes] = np.inf
        if materials := [material for material, consumed, _ in self._facts.flows(operation) if consumed]:
            flows = np.flatnonzero(np.isin(plant.flows.material, materials))
            users = np.searchsorted(operations.end_flow, flows, side="right")
            np.minimum.at(distance, operations.job[users], np.abs(placed.start[users] - placed.start[operation]))
        if placed.stated_setup[operation] == FORBIDDEN and placed.before[operation] != NONE:
            distance[operations.job[placed.before[operation]]] = -1
        distance[job] = -2
        return np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]

    def _with_predecessors(self, jobs: list[int]) -> set[int]:
        facts, found, most = self._facts, self._with_lots(jobs), len(jobs) + _MOST_PREDECESSORS
        for job in jobs:  # the list grows
            links = (facts.links(each) for each in facts.whole_job(facts.jobs[job].first))
            earlier = self._with_lots({facts.operations[other].job for own in links for other, *_ in own} - found)
            if len(found) + len(earlier) <= most:
                found |= earlier
                jobs += sorted(earlier)
        return found

    def _with_lots(self, jobs: Iterable[int]) -> set[int]:
        facts = self._facts
        return {facts.operations[each].job for job in jobs for each in facts.whole_job(facts.jobs[job].first)}


def _impossible(run: PlantRun, relaxation: PartialPlant, dropped: list[Rule]) -> bool:
    """Whether that is proven in a short while."""
    if run.stopped():
        return False
    facts, placed = relaxation.without(dropped)
    with suppress(OutOfTimeError):
        if fits(run, model_size(facts.plant)):
            model = IntervalModel(whole_scope(facts, placed, facts.latest_end).tighten(), run.stopped)
            model.break_symmetry()
            part = run.part(_SECONDS_A_CHECK, workers=1)
            return run_solver(part, new_interval_solver(part), model.cp) == cp_model.INFEASIBLE
    return False


def _narrowed(run: PlantRun, relaxation: PartialPlant) -> list[Rule]:
    """Drop rules, a group at a time and then its halves, for as long as the rest still has no plan."""
    needed: list[Rule] = []
    dropped: list[Rule] = []
    rules = relaxation.rules()
    groups = [[rule for rule in rules if rule.kind is kind] for kind in dict.fromkeys(rule.kind for rule in rules)]
    while groups:
        group = groups.pop(0) if len(groups[0]) > len(groups[-1]) else groups.pop()
        if _impossible(run, relaxation, dropped + group):
            dropped += group
        elif len(group) == 1 or run.stopped():
            needed += group
        else:
            groups += [group[: len(group) // 2], group[len(group) // 2 :]]
    return sorted(needed, key=lambda rule: (rule.kind.value, rule.number))
