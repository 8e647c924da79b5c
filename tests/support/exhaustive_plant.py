"""A tiny document as the exhaustive search reads it: operations, the ways to run each, setups and open time."""

from bisect import bisect_left
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

HORIZON = 400
NEVER = HORIZON + 1


class Way(NamedTuple):
    machine: str
    length: int
    mode: int | None
    picks: tuple  # a resource for each skill
    held: tuple  # of (resource, units)
    cost: Fraction  # of its mode
    pauses: bool = True


class Operation(NamedTuple):
    """One step of one lot."""

    job: dict
    step: int
    lot: int
    own: dict  # its job's fields, overridden by its step's
    ways: list
    fixed_start: int | None
    is_last: bool
    takes: dict  # quantities by material
    gives: dict


def exact(number):
    return number if isinstance(number, int) else Fraction(str(number))


def whole(number):
    assert number % 1 == 0, "exhaustive search needs whole times"
    return int(number)


class Hours(list):
    """The moments t for which the time from t to t + 1 is open."""

    def span(self, earliest, length, pauses=True, end=0):
        """The first start from `earliest` on from which the work does not end before `end`; and its end."""
        first = max(bisect_left(self, earliest), bisect_left(self, end - (length > 0)) - max(0, length - 1))
        for place in range(first, len(self) - max(0, length - 1)):
            if not length:
                return self[place], self[place]
            if pauses or self[place + length - 1] - self[place] < length:
                return self[place], self[place + length - 1] + 1
        return NEVER, NEVER

    def moved(self, moment, by):
        """The open moment that comes so many after the first from `moment` on."""
        place = bisect_left(self, moment) + by
        return -1 if place < 0 else self[place] if place < len(self) else NEVER


class TinyPlant:
    def __init__(self, document, replan=None):
        self.document, self.replan = document, replan
        self.machines = {machine["id"]: machine for machine in document["machines"]}
        self.resources = {
            each["id"]: {"capacity": 1, "during": "both" if "mount" in each else "processing"} | each
            for each in document.get("resources", ())
        }
        self.kept = {each[:2]: each[2:] for each in replan.kept} if replan else {}
        self.hours, self.changeover, self.keys = cache(self._hours), cache(self._changeover), cache(self._keys)
        self.operations = [operation for job in document["jobs"] for operation in self._operations(job)]
        self.lasts = {job["id"]: [] for job in document["jobs"]}
        for number, operation in enumerate(self.operations):
            if operation.is_last:
                self.lasts[operation.job["id"]].append(number)
        self.goals = self._goals()

    def _goals(self):
        document, jobs = self.document, self.document["jobs"]
        objective = document.get("objective") or ("makespan" if document.get("version") == 1 else self._usual_goals())
        goals = [
            {goal: 1} if isinstance(goal, str) else {name: exact(goal[name]) for name in goal}
            for goal in (objective if isinstance(objective, list) else [objective])
        ]
        if any("rejection" in job for job in jobs) and not any("rejection_cost" in goal for goal in goals):
            goals[0]["rejection_cost"] = 1
        return goals

    def _usual_goals(self):
        jobs, tables = self.document["jobs"], self.document.get("setups", ())
        ways = [way for each in self.operations for way in each.own.get("modes", ())]
        priced = {
            "weighted_tardiness": any("due" in job for job in jobs),
            "weighted_earliness": any("due" in job and job.get("early_weight") for job in jobs),
            "rejection_cost": any("rejection" in job for job in jobs),
            "running_cost": any(each.get("cost") for each in (*self.machines.values(), *ways)),
            "setup_cost": any("costs" in table or table.get("cost") for table in tables),
            "overtime_cost": any(each.get("overtime") for each in self.document.get("calendars", ())),
        }
        rows = [row for table in tables for row in (*table.get("times", ()), table.get("initial", ()))]
        times = [time for row in rows for time in row] + [table.get("change", 0) for table in tables]
        times += [each.get("mount", 0) for each in self.resources.values()]
        times += [each.get("setup") or 0 for job in jobs for each in (job, *job.get("route", ()))]
        first = {name: 1 for name in priced if priced[name]}
        return [first, "total_setup" if any(time != 0 for time in times) else "makespan"] if first else "makespan"

    def takes_many(self, machine):
        return "capacity" in self.machines[machine] or self.machines[machine].get("unlimited", False)

    def covers(self, rule, machine):
        return "on" not in rule or machine in rule["on"] or self.machines[machine].get("stage") in rule["on"]

    def covers_unasked(self, rule, machine):
        """An unlimited machine has to be named."""
        return machine in rule.get("on", ()) if self.machines[machine].get("unlimited") else self.covers(rule, machine)

    def wait(self, field, operation, machine):
        wait = operation.own.get(field) if operation.step > 1 else None
        return wait.get(self.machines[machine].get("stage")) if isinstance(wait, dict) else wait

    def _operations(self, job):
        lots, machines = job.get("lots", 1), [*self.machines.values()]
        if "route" in job:
            steps = [(step, self._times(step, machines)) for step in job["route"]]
        else:
            stages = self.document.get("stages") or [None]
            groups = ([each for each in machines if each.get("stage") == stage] for stage in stages)
            steps = [({}, times) for group in groups if (times := self._times(job, group))]
        pins = {}
        for fixed in self.document.get("fixed", ()):
            if fixed["job"] == job["id"]:
                able = (at for at, (_, times) in enumerate(steps, 1) if any(fixed["machine"] in key for key in times))
                pins[fixed.get("step") or next(able)] = fixed
        for lot, (number, (step, times)) in product(range(1, lots + 1), enumerate(steps, 1)):
            pin, is_last = pins.get(number, {}), number == len(steps)
            only = self.kept.get((job["id"], number), [pin.get("machine")])[0]
            own = job | step | {"attributes": job.get("attributes", {}) | step.get("attributes", {})}
            own |= {"pauses": job.get("pauses", True) and step.get("pauses", True), "stated": "pauses" in job | step}
            amounts = (
                _shares([step.get(field, {}), job.get(field, {}) if is_its else {}], lots)
                for field, is_its in (("consumes", number == 1), ("produces", is_last))
            )
            operation = Operation(job, number, lot, own, [], pin.get("start"), is_last, *amounts)
            ways = [way for key, time in times.items() if only in (None, key[0]) for way in self._ways(own, *key, time)]
            ways = [way._replace(pauses=self._pauses(operation, way, ways)) for way in ways]
            yield operation._replace(ways=[way for way in ways if self._fits(own, way)])

    @staticmethod
    def _times(owner, machines):
        """By machine and mode."""
        times = {}
        for mode, source in enumerate(owner["modes"], 1) if "modes" in owner else [(None, owner)]:
            for machine in machines:
                work = source["processing"]
                if isinstance(work, dict) and machine["id"] in work:
                    times[machine["id"], mode] = work[machine["id"]]
                elif (amount := work.get(machine.get("stage")) if isinstance(work, dict) else work) is not None:
                    times[machine["id"], mode] = Fraction(amount, machine.get("speed", 1))
        return times

    def _ways(self, own, machine, mode, time):
        lots, source = own.get("lots", 1), own["modes"][mode - 1] if mode else {}
        needs = own.get("needs", {}) | source.get("needs", {})
        here = {name: each for name, each in self.resources.items() if self.covers(each, machine)}
        able = ([name for name in here if skill in here[name].get("skills", ())] for skill in needs if needs[skill])
        length = whole(time if self.takes_many(machine) else Fraction(time, lots))
        for picks in product(*filter(None, able)):
            units = {name: each.get("each", 0) for name, each in here.items() if self.covers_unasked(each, machine)}
            units |= {name: needs.get(name, 0) + picks.count(name) for name in here if name in needs or name in picks}
            held = tuple(sorted((name, count) for name, count in units.items() if count))
            yield Way(machine, length, mode, picks, held, Fraction(exact(source.get("cost", 0)), lots))

    def _pauses(self, operation, way, ways):
        if not (operation.own["pauses"] and self.machines[way.machine].get("pauses", True)):
            return False
        if self.document.get("version") == 1 or operation.own["stated"]:
            return True
        return self.wait("max_wait", operation, way.machine) is None or not any(
            self.hours(each.machine, each.held, "processing", ()).span(0, each.length, False)[0] < NEVER
            for each in ways
            if each.mode == way.mode
        )

    def _fits(self, own, way):
        return all(units <= self.resources[name]["capacity"] for name, units in way.held)

    def offers(self, machine):
        """Of (machine, the calendar's place, from, to, cost)."""
        crews = {name for name, each in self.resources.items() if self.covers(each, machine)}
        return [
            (machine, place, span["from"], span["to"], exact(span["cost"]))
            for place, calendar in enumerate(self.document.get("calendars", ()))
            if self.covers_unasked(calendar, machine) or crews.intersection(calendar.get("on", ()))
            for span in calendar.get("overtime", ())
        ]

    def _hours(self, machine, held, activity, bought):
        taken = {name for name, _ in held if self.resources[name]["during"] in (activity, "both")}
        moments = set(range(HORIZON + 1))
        for place, calendar in enumerate(self.document.get("calendars", ())):
            applies = self.covers_unasked(calendar, machine) or taken.intersection(calendar.get("on", ()))
            if applies and calendar.get("during", "both") in (activity, "both"):
                rounds = range(0, NEVER, calendar.get("repeat", NEVER))
                spans = [(a + shift, b + shift) for a, b in calendar.get("open", [(0, NEVER)]) for shift in rounds]
                spans += [*calendar.get("extra", ()), *(each[2:4] for each in bought if each[:2] == (machine, place))]
                moments &= _moments(spans) - _moments(calendar.get("closed", ()))
        return Hours(sorted(moments))

    def _tables(self, machine):
        return [table for table in self.document.get("setups", ()) if self.covers(table, machine)]

    def _keys(self, machine, number):
        """What stands for an operation in each of the machine's tables."""
        own, ids = self.operations[number].own, [job["id"] for job in self.document["jobs"]]
        return tuple(
            own["attributes"][table["by"]]
            if "by" in table
            else own["id"]
            if own["id"] in table.get("keys", () if "change" in table else ids)
            else own.get("family", own["id"])
            for table in self._tables(machine)
        )

    def _changeover(self, machine, before, after):
        """Its time and its cost; None if it is forbidden."""
        tables, times, cost = self._tables(machine), [0], 0
        rows = self._states(machine, tables) if before is None else self.keys(machine, before)
        for table, row, column in zip(tables, rows, self.keys(machine, after), strict=True):
            if "change" in table:
                changes = row not in (None, column)
                times, cost = [*times, changes * table["change"]], cost + changes * exact(table.get("cost", 0))
                continue
            place = (table.get("keys") or [job["id"] for job in self.document["jobs"]]).index
            if row is None:
                times.append(table["initial"][place(column)] if "initial" in table else 0)
            else:
                times.append(table["times"][place(row)][place(column)])
                cost += exact(table["costs"][place(row)][place(column)] or 0) if "costs" in table else 0
        return None if None in times else ((max if self.document.get("setups_combine") == "max" else sum)(times), cost)

    def _states(self, machine, tables):
        state = self.machines[machine].get("state")
        if isinstance(state, dict):
            return [state.get(table.get("by", "family")) for table in tables]
        return [state if len(tables) == 1 or "by" not in table else None for table in tables]

    def own_setup(self, number, machine):
        own = self.operations[number].own.get("setup", 0)
        return own.get(machine, own.get(self.machines[machine].get("stage"), 0)) if isinstance(own, dict) else own


def _moments(spans):
    return {moment for begin, end in spans for moment in range(begin, min(end, NEVER))}


def _shares(maps, lots):
    total = Counter()
    for each in maps:
        total.update({name: Fraction(exact(amount), lots) for name, amount in each.items()})
    return +total
