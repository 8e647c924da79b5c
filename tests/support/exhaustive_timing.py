"""The best times of a tiny schedule in which everything else is decided.

Each rule only ever pushes work later, so the earliest times are found by pushing until nothing moves. Three things
leave a choice, and each alternative is tried. Where a resource is overused, some two of its holders must be apart.
Where a material is short, one of those that have taken it must wait for a supply that has not come. Where a job is
early at a cost, it is complete either before or after the middle of the time that is left.
"""

from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations, product
from typing import NamedTuple

from tests.support.exhaustive_plant import HORIZON, NEVER, exact, whole

BEGIN, READY, START, END = range(4)  # of the setup, and of processing
_HELD = {"setup": (BEGIN, READY), "processing": (START, END), "both": (BEGIN, END)}


class Run(NamedTuple):
    """A load, or one operation."""

    members: tuple
    machine: str
    length: int
    held: tuple
    pauses: bool


class Limits(NamedTuple):
    floors: list  # by run, for each of its four moments
    arcs: tuple = ()  # of (run, moment, later run, its moment, lag)
    windows: dict = {}  # by job, the least and the most for its completion  # noqa: RUF012

    def narrowed(self, *arcs, **fields):
        return self._replace(floors=[[*each] for each in self.floors], arcs=(*self.arcs, *arcs), **fields)


class Found(NamedTuple):
    goals: list
    schedule: "Schedule"
    times: list


class Schedule:
    """`ways` is by operation, `orders` has each machine's runs, and `tools` the order of each tool's."""

    def __init__(self, plant, ways, orders, tools, bought):
        self.plant, self.ways, self.orders, self.bought = plant, ways, orders, bought
        self.runs = [run for order in orders.values() for run in order]
        self.run_of = {member: at for at, run in enumerate(self.runs) for member in run.members}
        self.tools = {name: [self.run_of[run.members[0]] for run in order] for name, order in tools.items()}
        self.before = [
            at - 1 if at and self.runs[at - 1].machine == run.machine and not self._is_unlimited(run) else None
            for at, run in enumerate(self.runs)
        ]
        self.jobs = [job for job in plant.document["jobs"] if plant.lasts[job["id"]][0] in ways]
        self.lasts = {job["id"]: [self.run_of[each] for each in plant.lasts[job["id"]]] for job in self.jobs}

    def _is_unlimited(self, run):
        return self.plant.machines[run.machine].get("unlimited")

    def allowed(self):
        plant, operations = self.plant, self.plant.operations
        lists = {name: [operations[run.members[0]] for run in order] for name, order in self.orders.items()}
        job_orders = {tuple((each.job["id"], each.lot) for each in order) for order in lists.values()}
        if plant.document.get("permutation") and len(job_orders) > 1:
            return False
        for machine, order in lists.items() if plant.kept else ():
            kept = [name for name, (own, *_) in plant.kept.items() if own == machine]
            if [(each.job["id"], each.step) for each in order[: len(kept)]] != kept:
                return False
        self.waits_for = [[link for member in run.members for link in self._waits_for(member)] for run in self.runs]
        graph = {at: [self.before[at], *(link[0] for link in links)] for at, links in enumerate(self.waits_for)}
        try:
            self.order = [at for at in TopologicalSorter(graph).static_order() if at is not None]
        except CycleError:
            return False
        changeovers = [*map(self._changeover, range(len(self.runs)))]
        if None in changeovers:
            return False
        self.setups, self.setup_cost = [time for time, _ in changeovers], sum(cost for _, cost in changeovers)
        for name, order in self.tools.items():
            for one, other in pairwise(order):
                if self.runs[one].machine != self.runs[other].machine and not self._is_unlimited(self.runs[other]):
                    self.setups[other] = max(self.setups[other], plant.resources[name]["mount"])
        self.hours = [
            [plant.hours(run.machine, run.held, activity, self.bought) for activity in ("setup", "processing")]
            for run in self.runs
        ]
        self.costs = self._costs()
        return True

    def _waits_for(self, number):
        """Runs, each with a lag and with the share that is passed on at a time."""
        plant, operation, machine = self.plant, self.plant.operations[number], self.ways[number].machine
        if operation.step > 1:
            share = min(1, exact(operation.own.get("transfer", 1)) * operation.job.get("lots", 1))
            at_once = plant.takes_many(machine) or plant.takes_many(self.ways[number - 1].machine)
            yield self.run_of[number - 1], plant.wait("min_wait", operation, machine) or 0, 1 if at_once else share
        for link in operation.job.get("after", ()) if operation.step == 1 else ():
            job, lag = (link, 0) if isinstance(link, str) else (link["job"], link.get("lag", 0))
            yield from ((last, lag, 1) for last in self.lasts[job])

    def goes_on(self, at):
        """Whether it is a further lot of the work that its machine has just done."""
        if (before := self.before[at]) is None or self.plant.takes_many(self.runs[at].machine):
            return False
        one, other = (self.plant.operations[self.runs[each].members[0]] for each in (before, at))
        return one.job is other.job and one.step == other.step

    def _changeover(self, at):
        plant, run, before = self.plant, self.runs[at], self.before[at]
        if self._is_unlimited(run) or self.goes_on(at):
            return 0, 0
        found = plant.changeover(run.machine, None if before is None else self.runs[before].members[0], run.members[0])
        return found and (found[0] + max(plant.own_setup(member, run.machine) for member in run.members), found[1])

    def _costs(self):
        plant, running = self.plant, sum(way.cost for way in self.ways.values())
        for run in self.runs:
            lots = plant.operations[run.members[0]].job.get("lots", 1) if self._is_unlimited(run) else 1
            running += Fraction(exact(plant.machines[run.machine].get("cost", 0)) * run.length, lots)
        left_out = (job for job in plant.document["jobs"] if job["id"] not in self.lasts)
        return {
            "total_setup": sum(self.setups),
            "rejection_cost": sum(exact(job["rejection"]) for job in left_out),
            "running_cost": running,
            "setup_cost": self.setup_cost,
            "overtime_cost": sum(offer[-1] for offer in self.bought),
        }

    def leaves(self, number):
        """The run and the moment until which an operation holds its machine, beyond its own end; or None."""
        at, plant = self.run_of[number], self.plant
        until = plant.machines[self.runs[at].machine].get("blocks_until")
        if until is None or plant.operations[number].is_last or self.before[self.run_of[number + 1]] == at:
            return None
        return self.run_of[number + 1], START if until == "next_start" else END

    def limits(self):
        """All that follows from the rules alone."""
        plant, floors = self.plant, [[0] * 4 for _ in self.runs]
        arcs = [(one, END, other, BEGIN, 0) for order in self.tools.values() for one, other in pairwise(order)]
        for number, at in self.run_of.items():
            operation, machine = plant.operations[number], self.runs[at].machine
            if (most := plant.wait("max_wait", operation, machine)) is not None:
                arcs.append((at, START, self.run_of[number - 1], END, -most))
            if (left := self.leaves(number)) and at in self.before:
                arcs.append((*left, at + 1, BEGIN, 0))
            release = operation.job.get("release", 0) if operation.step == 1 else 0
            release = release.get(machine, 0) if isinstance(release, dict) else release
            kept = plant.kept.get((operation.job["id"], operation.step))
            begin = kept[1] if kept else plant.replan.now if plant.replan else 0
            arrival = release if plant.document.get("setup_starts") == "after_arrival" else 0
            floors[at][BEGIN] = max(floors[at][BEGIN], begin, arrival, plant.machines[machine].get("available", 0))
            floors[at][START] = max(floors[at][START], release, operation.fixed_start or 0, kept[2] if kept else 0)
        windows = {
            job["id"]: (job.get("due", 0) - job.get("max_early", 10**9), min(HORIZON, job.get("deadline", HORIZON)))
            for job in self.jobs
        }
        return Limits(floors, tuple(arcs), windows)

    def best_timing(self, limits, best):
        # Without calendars, pushing for longer than this goes round in a circle.
        rounds = iter(int, 1) if self.plant.document.get("calendars") else range(3 * len(self.runs) + 3)
        for _ in rounds:
            times = self.earliest(limits.floors)
            if times is None or not self._in_time(times, ends := self._completions(times), limits):
                break
            if best is not None and self.goals(ends, limits.windows) >= best.goals:
                break
            if not self._push(times, ends, limits):
                if (choices := self._choices(times, limits)) is None:
                    goals = self.goals(ends)
                    best = best if best and best.goals <= goals else Found(goals, self, times)
                    choices = self._later_completions(ends, limits) if goals > self.goals(ends, limits.windows) else ()
                for each in choices:
                    best = self.best_timing(each, best)
                break
        return best

    def keeps_rules(self, begins, starts):
        """Whether each run can begin its setup, and start, exactly then. Its times, if so."""
        limits = self.limits()
        for floors, begin, start in zip(limits.floors, begins, starts, strict=True):
            floors[BEGIN], floors[START] = max(floors[BEGIN], begin), max(floors[START], start)
        times = self.earliest(limits.floors)
        if times is None or [(each[BEGIN], each[START]) for each in times] != [*zip(begins, starts, strict=True)]:
            return None
        ends = self._completions(times)
        fine = self._in_time(times, ends, limits) and not self._push(times, ends, limits)
        return times if fine and self._choices(times, limits) is None else None

    def earliest(self, floors):
        """Each run's four moments; None if something never ends."""
        times, kind = [None] * len(self.runs), self.plant.document.get("setup_starts")
        for at in self.order:
            run, setup, (setup_hours, hours), floor = self.runs[at], self.setups[at], self.hours[at], floors[at]
            arrival, start = 0, floor[START]
            for other, lag, share in self.waits_for[at]:
                passed = times[other][END]
                if share < 1:
                    first, rest = whole(share * self.runs[other].length), whole((1 - share) * run.length)
                    start = max(start, hours.moved(passed + lag, -rest))
                    passed = self.hours[other][1].span(times[other][START], first)[1]
                arrival = max(arrival, passed + lag)
            free = 0 if self.before[at] is None else times[self.before[at]][END]
            begin = ready = max(free, floor[BEGIN], arrival if kind == "after_arrival" else 0)
            if setup:
                begin, ready = setup_hours.span(begin, setup)
            start, end = hours.span(max(ready, arrival, start), run.length, run.pauses, floor[END])
            while setup and kind == "attached" and start < NEVER:
                begin, ready = setup_hours.span(setup_hours.moved(start, -setup), setup)
                if hours.moved(ready, 0) == start and (run.pauses or begin == start - setup):
                    break
                start, end = hours.span(start + 1, run.length, run.pauses)
            if end > HORIZON:
                return None
            times[at] = (begin, ready, start, end) if setup else (start, start, start, end)
        return times

    def _completions(self, times):
        return {job: max(times[at][END] for at in lasts) for job, lasts in self.lasts.items()}

    def _in_time(self, times, ends, limits):
        plant, firsts = self.plant, {}
        for number, at in self.run_of.items():
            operation = plant.operations[number]
            if operation.fixed_start is not None:
                name = operation.job["id"], operation.step
                firsts[name] = firsts.get(name) or times[at][START] == operation.fixed_start
            if plant.kept and (kept := plant.kept.get((operation.job["id"], operation.step))):
                firsts[number] = (times[at][BEGIN], times[at][START]) == kept[1:]
        return all(firsts.values()) and all(end <= limits.windows[job][1] for job, end in ends.items())

    def _push(self, times, ends, limits):
        needs = [(later, moment, times[at][since] + lag) for at, since, later, moment, lag in limits.arcs]
        # Lots are alike, so the last of them can be the one that completes the job.
        needs += [(self.lasts[job][-1], END, least) for job, (least, _) in limits.windows.items() if ends[job] < least]
        unmet = [(at, moment, floor) for at, moment, floor in needs if times[at][moment] < floor]
        for at, moment, floor in unmet:
            limits.floors[at][moment] = max(limits.floors[at][moment], floor)
        return bool(unmet)

    def _choices(self, times, limits):
        """The ways to mend a crowd or a shortage; None if there is neither."""
        if crowd := self._crowd(times):
            pairs = permutations(crowd, 2)
            return [limits.narrowed((one, over, other, begin, 0)) for (one, _, over), (other, begin, _) in pairs]
        for material in self.plant.document.get("materials", ()):
            name, members = material["id"], [(self.plant.operations[each], at) for each, at in self.run_of.items()]
            takers = [(times[at][START], at, each.takes[name]) for each, at in members if each.takes[name]]
            supplies = [(times[at][END], at, each.gives[name]) for each, at in members if each.gives[name]]
            supplies += [(time, None, exact(amount)) for time, amount in material.get("deliveries", ())]
            for moment, *_ in sorted(takers):
                taken, given = (sum(x for time, _, x in each if time <= moment) for each in (takers, supplies))
                if taken > exact(material.get("stock", 0)) + given:
                    early = {at for time, at, _ in takers if time <= moment}
                    late = {(time, at): None for time, at, _ in supplies if time > moment}
                    return [self._waiting(limits, taker, *supply) for taker, supply in product(sorted(early), late)]
        return None

    @staticmethod
    def _waiting(limits, taker, time, maker):
        limits = limits.narrowed(*([] if maker is None else [(maker, END, taker, START, 0)]))
        limits.floors[taker][START] = time
        return limits

    def _crowd(self, times):
        """Holds that overuse a resource at one moment."""
        for name, resource in self.plant.resources.items():
            first, last = _HELD[resource["during"]]
            holds = [(at, units) for at, run in enumerate(self.runs) for each, units in run.held if each == name]
            for moment in sorted(times[at][first] for at, _ in holds):
                crowd, used = [], 0
                for at, units in holds:
                    if times[at][first] <= moment < times[at][last]:
                        crowd, used = [*crowd, (at, first, last)], used + units
                        if used > resource["capacity"]:
                            return crowd
        return None

    def _later_completions(self, ends, limits):
        for job in self.jobs:
            end, most = ends[job["id"]], limits.windows[job["id"]][1]
            if job.get("early_weight") and end < (latest := min(most, job.get("due", 0))):
                middle = (end + latest) // 2
                halves = (middle + 1, most), (end, middle)
                return [limits.narrowed(windows=limits.windows | {job["id"]: half}) for half in halves]
        raise AssertionError("only earliness can fall as work is pushed later")

    def metrics(self, ends, windows=None):
        """With `windows`, the least that they can be from these completions on."""
        rows = [(job, ends[job["id"]], exact(job.get("weight", 1))) for job in self.jobs]
        late = [(max(0, end - job.get("due", end)), weight) for job, end, weight in rows]
        latest = {job: most for job, (_, most) in windows.items()} if windows else ends
        return self.costs | {
            "makespan": max(ends.values(), default=0),
            "weighted_completion": sum(weight * end for _, end, weight in rows),
            "weighted_tardiness": sum(weight * by for by, weight in late),
            "max_tardiness": max((by for by, _ in late), default=0),
            "tardy_jobs": sum(weight for by, weight in late if by),
            "weighted_earliness": sum(
                exact(job["early_weight"]) * max(0, job.get("due", 0) - latest[job["id"]])
                for job in self.jobs
                if "early_weight" in job
            ),
        }

    def goals(self, ends, windows=None):
        plant, values = self.plant, self.metrics(ends, windows)
        goals = [sum(weight * values[name] for name, weight in goal.items()) for goal in plant.goals]
        if plant.replan:
            firsts = [plant.operations[run.members[0]] for run in self.runs]
            now = {
                (each.job["id"], each.step, run.machine, None if before is None else firsts[before].job["id"])
                for each, run, before in zip(firsts, self.runs, self.before, strict=True)
            }
            goals.append(len(set(plant.replan.former) - now))
            goals[0] += plant.replan.change_cost * goals[-1]
        return goals

    def metrics_of(self, times):
        return self.metrics(self._completions(times))

    def rows(self, times):
        """A dict for each step of each lot, after all that it waits for."""
        for at in self.order:
            run = self.runs[at]
            load = self.orders[run.machine].index(run) + 1 if "capacity" in self.plant.machines[run.machine] else None
            for number in run.members:
                operation, way, left = self.plant.operations[number], self.ways[number], self.leaves(number)
                setup = self.setups[at] if number == run.members[0] else 0
                yield {
                    **{"job": operation.job["id"], "step": operation.step, "lot": operation.lot, "load": load},
                    **{"machine": run.machine, "mode": way.mode, "picks": way.picks, "held": dict(way.held)},
                    **{"setup": setup, "setup_start": times[at][BEGIN if setup else START]},
                    **{"start": times[at][START], "end": times[at][END]},
                    "leave": max(times[at][END], times[left[0]][left[1]] if left else 0),
                }
