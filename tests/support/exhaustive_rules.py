"""The best goals of a tiny document with plant rules, by trying every schedule. It shares no code with the product.

Times must be whole numbers. Given every machine's order, each rule only ever pushes work later, so the earliest times
are found by pushing until nothing moves. Where a resource is then overused, some two of its holders must be apart in
any real schedule, and each such pair is tried.
"""

from fractions import Fraction
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations, product
from typing import NamedTuple

HORIZON = 400


class Replan(NamedTuple):
    now: int = 0
    kept: tuple = ()  # of (job, step, machine, setup start, start), each machine's in order
    former: tuple = ()  # of (job, step, machine, the job before or None)
    change_cost: int = 0


def best_goals(document, replan=None):
    """The value of each goal, or None if no schedule keeps the rules. A replan adds the number of changes."""
    plant, best = _Plant(document, replan), None
    for machines in product(*(operation.times for operation in plant.operations)):
        names = sorted(set(machines))
        queues = [[number for number, machine in enumerate(machines) if machine == name] for name in names]
        for orders in product(*map(permutations, queues)):
            schedule = _Schedule(plant, machines, dict(zip(names, orders, strict=True)))
            if schedule.allowed():
                best = schedule.best_timing([0] * len(machines), [0] * len(machines), (), best)
    return best


class _Operation(NamedTuple):
    job: dict
    step: int
    own: dict  # its job's fields, overridden by its step's
    times: dict  # by machine
    fixed_start: int | None


class _Plant:
    def __init__(self, document, replan):
        self.document, self.replan = document, replan
        self.machines = {machine["id"]: machine for machine in document["machines"]}
        self.kept = {each[:2]: each[2:] for each in replan.kept} if replan else {}
        self.operations = [operation for job in document["jobs"] for operation in self._operations(job)]
        self.last = {operation.job["id"]: number for number, operation in enumerate(self.operations)}
        self.span, self.is_open, self.held = cache(self._span), cache(self._is_open), cache(self._held)
        self.unbroken = {number for number in range(len(self.operations)) if self._unbroken_after_a_wait(number)}

    def _unbroken_after_a_wait(self, number):
        operation = self.operations[number]
        if self.document.get("version") == 1 or operation.own["stated"] or operation.step == 1:
            return False
        return any(
            "1" * length in "".join(str(int(self.is_open(number, machine, "processing", t))) for t in range(HORIZON))
            for machine, length in operation.times.items()
        )

    def _operations(self, job):
        if "route" in job:
            steps = [(step, self._times(step["processing"], self.machines.values())) for step in job["route"]]
        else:
            stages = self.document.get("stages") or [None]
            groups = ([each for each in self.machines.values() if each.get("stage") == stage] for stage in stages)
            steps = [({}, times) for group in groups if (times := self._times(job["processing"], group))]
        pins = {}
        for fixed in self.document.get("fixed", ()):
            if fixed["job"] == job["id"]:
                able = (number for number, (_, times) in enumerate(steps, 1) if fixed["machine"] in times)
                pins[fixed.get("step") or next(able)] = fixed
        for number, (step, times) in enumerate(steps, 1):
            pin = pins.get(number, {})
            only = self.kept.get((job["id"], number), [pin.get("machine")])[0]
            own = (
                job
                | step
                | {"pauses": job.get("pauses", True) and step.get("pauses", True), "stated": "pauses" in job | step}
            )
            yield _Operation(job, number, own, {only: times[only]} if only else times, pin.get("start"))

    @staticmethod
    def _times(work, machines):
        times = {}
        for machine in machines:
            if isinstance(work, dict) and machine["id"] in work:
                times[machine["id"]] = work[machine["id"]]
            elif (amount := work.get(machine.get("stage")) if isinstance(work, dict) else work) is not None:
                times[machine["id"]], rest = divmod(amount, machine.get("speed", 1))
                assert not rest
        return times

    def covers(self, rule, machine):
        return "on" not in rule or machine in rule["on"] or self.machines[machine].get("stage") in rule["on"]

    def setup(self, machine, before, after):
        """None if it is forbidden."""
        own, changeover = self.operations[after].own.get("setup", 0), self._changeover(machine, before, after)
        if isinstance(own, dict):
            own = own.get(machine, own.get(self.machines[machine].get("stage"), 0))
        return None if changeover is None else own + changeover

    def _changeover(self, machine, before, after):
        for table in self.document.get("setups", ()):
            if self.covers(table, machine):
                keys = table.get("keys") or [job["id"] for job in self.document["jobs"]]
                own = (self.operations[number].own for number in (after, after if before is None else before))
                column, row = (keys.index(each["id"] if each["id"] in keys else each["family"]) for each in own)
                if before is not None:
                    return table["times"][row][column]
                if "state" in self.machines[machine]:
                    return table["times"][keys.index(self.machines[machine]["state"])][column]
                return table["initial"][column] if "initial" in table else 0
        return 0

    def wait(self, field, number, machine):
        wait = self.operations[number].own.get(field)
        return wait.get(self.machines[machine].get("stage")) if isinstance(wait, dict) else wait

    def _held(self, number, machine):
        needs = self.operations[number].own.get("needs", {})
        here = (resource for resource in self.document.get("resources", ()) if self.covers(resource, machine))
        return [(resource, units) for resource in here if (units := needs.get(resource["id"], resource.get("each", 0)))]

    def _is_open(self, number, machine, activity, time):
        held = self.held(number, machine)
        taken = {resource["id"] for resource, _ in held if resource.get("during", "processing") in (activity, "both")}
        for calendar in self.document.get("calendars", ()):
            applies = self.covers(calendar, machine) or taken.intersection(calendar["on"])
            if applies and calendar.get("during", "both") in (activity, "both"):
                rounds = range(0, time + 1, calendar["repeat"]) if "repeat" in calendar else [0]
                regular = "open" not in calendar or any(_within(time - shift, calendar["open"]) for shift in rounds)
                if _within(time, calendar.get("closed", ())) or not (
                    regular or _within(time, calendar.get("extra", ()))
                ):
                    return False
        return True

    def _span(self, number, machine, activity, earliest, length):
        """The first start from `earliest` on, and its end; both beyond the horizon if there is none."""
        own = self.operations[number].own
        pauses = activity == "setup" or (own["pauses"] and self.machines[machine].get("pauses", True))
        if activity == "processing" and number in self.unbroken and self.wait("max_wait", number, machine) is not None:
            pauses = False
        start, done = None, 0
        for time in range(earliest, HORIZON + 1):
            if self.is_open(number, machine, activity, time):
                start, done = time if start is None else start, done + 1
                if done >= length:
                    return start, time + (length > 0)
            elif not pauses:
                start, done = None, 0
        return HORIZON + 1, HORIZON + 1


def _within(time, spans):
    return any(begin <= time < end for begin, end in spans)


class _Schedule:
    def __init__(self, plant, machines, orders):
        self.plant, self.machines, self.orders = plant, machines, orders
        self.before = {after: before for order in orders.values() for before, after in pairwise([None, *order])}

    def allowed(self):
        plant, operations = self.plant, self.plant.operations
        job_orders = {tuple(operations[number].job["id"] for number in order) for order in self.orders.values()}
        if plant.document.get("permutation") and len(job_orders) > 1:
            return False
        for machine, order in self.orders.items():
            kept = [name for name, (own, *_) in plant.kept.items() if own == machine]
            if [(operations[number].job["id"], operations[number].step) for number in order[: len(kept)]] != kept:
                return False
        self.waits_for = [list(self._waits_for(number)) for number in range(len(operations))]
        graph = {number: [self.before[number], *dict(links)] for number, links in enumerate(self.waits_for)}
        try:
            self.order = [number for number in TopologicalSorter(graph).static_order() if number is not None]
        except CycleError:
            return False
        self.setups = [
            plant.setup(machine, self.before[number], number) for number, machine in enumerate(self.machines)
        ]
        return None not in self.setups

    def _waits_for(self, number):
        operation = self.plant.operations[number]
        if operation.step > 1:
            yield number - 1, self.plant.wait("min_wait", number, self.machines[number]) or 0
        for link in operation.job.get("after", ()) if operation.step == 1 else ():
            job, lag = (link, 0) if isinstance(link, str) else (link["job"], link.get("lag", 0))
            yield self.plant.last[job], lag

    def best_timing(self, setup_floors, floors, apart, best):
        """`apart` has pairs of holds, each an operation and what it is held during, of which the first ends first."""
        while times := self._earliest(setup_floors, floors):
            goals = self._goals([end for *_, end in times])
            if best is not None and goals >= best:
                break
            if not self._push(times, setup_floors, floors, apart):
                if not (crowd := self._crowd(times)):
                    return goals
                for pair in permutations(crowd, 2) if len(crowd) > 1 else ():
                    best = self.best_timing([*setup_floors], [*floors], (*apart, pair), best)
                break
        return best

    def _earliest(self, setup_floors, floors):
        """Each operation's setup start, setup end, start and end; None if something is too late."""
        plant, times = self.plant, [None] * len(floors)
        for number in self.order:
            operation, machine, before = plant.operations[number], self.machines[number], self.before[number]
            release = operation.job.get("release", 0) if operation.step == 1 else 0
            release = release.get(machine, 0) if isinstance(release, dict) else release
            arrival = max([release, *(times[other][3] + lag for other, lag in self.waits_for[number])])
            kept = plant.kept.get((operation.job["id"], operation.step))
            free = plant.machines[machine].get("available", 0) if before is None else times[before][3]
            begin = ready = max(
                free, setup_floors[number], kept[1] if kept else plant.replan.now if plant.replan else 0
            )
            if plant.document.get("setup_starts") == "after_arrival":
                begin = ready = max(begin, arrival)
            if self.setups[number]:
                begin, ready = plant.span(number, machine, "setup", begin, self.setups[number])
            earliest = max(ready, arrival, floors[number], operation.fixed_start or 0, kept[2] if kept else 0)
            start, end = plant.span(number, machine, "processing", earliest, operation.times[machine])
            deadline = operation.job.get("deadline", HORIZON)
            if end > min(deadline, HORIZON) or operation.fixed_start not in (None, start):
                return None
            times[number] = (begin, ready, start, end) if self.setups[number] else (start, start, start, end)
            if kept and (times[number][0], start) != kept[1:]:
                return None
        return times

    def _push(self, times, setup_floors, floors, apart):
        pushed = False
        for number, operation in enumerate(self.plant.operations):
            most = self.plant.wait("max_wait", number, self.machines[number]) if operation.step > 1 else None
            if most is not None and times[number][2] - times[number - 1][3] > most:
                machine, floor = self.machines[number - 1], times[number - 1][2]
                length = self.plant.operations[number - 1].times[machine]
                while self.plant.span(number - 1, machine, "processing", floor, length)[1] < times[number][2] - most:
                    floor += 1
                floors[number - 1], pushed = max(floor, floors[number - 1]), True
        for first, (second, during) in apart:
            if _hold(times, second, during)[0] < (end := _hold(times, *first)[1]):
                raised = floors if during == "processing" else setup_floors
                raised[second], pushed = max(end, raised[second]), True
        return pushed

    def _crowd(self, times):
        """Holds that overuse a resource at one moment."""
        for resource in self.plant.document.get("resources", ()):
            during, held = resource.get("during", "processing"), self.plant.held
            holds = [
                (number, units, *_hold(times, number, during))
                for number, machine in enumerate(self.machines)
                for each, units in held(number, machine)
                if each is resource
            ]
            for moment in sorted(begin for _, _, begin, _ in holds):
                crowd, used = [], 0
                for number, units, begin, end in holds:
                    if begin <= moment < end:
                        crowd, used = [*crowd, (number, during)], used + units
                        if used > resource.get("capacity", 1):
                            return crowd
        return None

    def _goals(self, ends):
        plant, jobs = self.plant, self.plant.document["jobs"]
        ends = [ends[plant.last[job["id"]]] for job in jobs]
        late = [max(0, end - job.get("due", end)) for job, end in zip(jobs, ends, strict=True)]
        weights = [job.get("weight", 1) for job in jobs]
        values = {
            "makespan": max(ends),
            "weighted_completion": sum(weight * end for weight, end in zip(weights, ends, strict=True)),
            "weighted_tardiness": sum(weight * by for weight, by in zip(weights, late, strict=True)),
            "max_tardiness": max(late),
            "tardy_jobs": sum(weight for weight, by in zip(weights, late, strict=True) if by),
            "total_setup": sum(self.setups),
        }
        objective = plant.document.get("objective", "makespan")
        goals = [
            values[goal] if isinstance(goal, str) else sum(Fraction(str(goal[name])) * values[name] for name in goal)
            for goal in (objective if isinstance(objective, list) else [objective])
        ]
        if plant.replan:
            names = [operation.job["id"] for operation in plant.operations]
            now = {
                (names[number], operation.step, self.machines[number], None if before is None else names[before])
                for number, operation in enumerate(plant.operations)
                for before in [self.before[number]]
            }
            goals.append(len(set(plant.replan.former) - now))
            goals[0] += plant.replan.change_cost * goals[-1]
        return goals


def _hold(times, number, during):
    begin, ready, start, end = times[number]
    return {"setup": (begin, ready), "processing": (start, end), "both": (begin, end)}[during]
