"""A seeded week of news and replans, held against an account of the shop floor that shares no code with cpsched.

The account counts in minutes from Monday 06:00. The floor follows the latest plan, unless the news says otherwise.
"""

import json
import random
from datetime import datetime, timedelta
from typing import NamedTuple

import openpyxl

import cpsched

MONDAY, FAMILIES, HAIR = datetime(2027, 3, 1, 6), ["red", "green", "blue"], 0.02
MINUTES = {"minute": 1, "hour": 60, "second": 1 / 60}


def date(minutes):
    return MONDAY + timedelta(minutes=minutes)


class Run(NamedTuple):
    name: tuple[str, int]
    machine: str
    setup: float
    setup_start: float
    start: float
    end: float


class Week:
    def __init__(self, seed, folder):
        self.rng = rng = random.Random(seed)
        self.folder, self.now, self.origin, self.orders, self.down = folder, 0, 0, {}, []
        self.machines = [f"M{number}" for number in range(rng.randint(2, 4))]
        self.first_state = {name: rng.choice([None, *FAMILIES]) for name in self.machines}
        self.changeover = {(a, b): 0 if a == b else rng.choice([20, 45, 90]) for a in FAMILIES for b in FAMILIES}
        self.has_nights = {name: rng.random() < 0.6 for name in self.machines}
        self.has_setter, self.mould = rng.random() < 0.5, rng.choice([None, "both", "processing"])
        self.exports_what_is_left = rng.random() < 0.25
        self.state, self.left, self.set_up = dict(self.first_state), {}, {}
        """Each machine's family; each operation's share that is still to do; the minutes of a changeover under way."""
        self.count = 0
        for _ in range(rng.randint(5, 10)):
            self.add_order()

    def add_order(self):
        rng, self.count = self.rng, self.count + 1
        steps = [
            {name: rng.choice([60, 90, 150, 240, 400]) for name in rng.sample(self.machines, rng.randint(1, 2))}
            for _ in range(1 if self.exports_what_is_left else rng.randint(1, 3))
        ]
        name, due = f"J{self.count}", self.now + rng.randint(200, 2500)
        self.orders[name] = {"steps": steps, "family": rng.choice(FAMILIES), "due": due, "mould": rng.random() < 0.3}
        self.left |= {(name, step): 1.0 for step in range(1, len(steps) + 1)}

    def open_minutes(self, machine, begin, end):
        closed = [(a, b) for name, a, b in self.down if name == machine]
        closed += [(day * 1440 + 960, day * 1440 + 1440) for day in range(int(end // 1440) + 1)] * self.has_nights[
            machine
        ]
        total = 0
        for a, b in sorted([*closed, (end, end)]):
            total, begin = total + max(0, min(a, end) - begin), max(begin, b)
        return total

    def full_time(self, run):
        return self.orders[run.name[0]]["steps"][run.name[1] - 1][run.machine]

    def problem(self):
        def job(name, order):
            share = self.left[name, 1] if self.exports_what_is_left else 1
            route = [{"processing": {at: length(time * share) for at, time in each.items()}} for each in order["steps"]]
            needs = {"mould": 1} if self.mould and order["mould"] else None
            labels = {"Open qty": f"{100 * share:g}"} if self.exports_what_is_left else None
            fields = {"family": order["family"], "due": date(order["due"]), "needs": needs, "labels": labels}
            return {"id": name, "route": route, **fields}

        def length(minutes):
            return minutes / MINUTES[unit]

        unit = self.rng.choice(["minute", "minute", "hour", "second"])
        shifts = [{"on": [name], "weekly": ["Mon-Sun 06:00-22:00"]} for name in self.machines if self.has_nights[name]]
        return cpsched.Problem(
            start=date(self.origin),
            time_unit=unit,
            objective=["weighted_tardiness", "total_setup"],
            machines=[{"id": name, "state": state} for name, state in self.first_state.items()],
            jobs=[job(name, order) for name, order in self.orders.items()],
            setups=[{"keys": FAMILIES, "times": [[length(self.changeover[a, b]) for b in FAMILIES] for a in FAMILIES]}],
            calendars=[*shifts, *({"on": [name], "closed": [[date(a), date(b)]]} for name, a, b in self.down)],
            resources=[{"id": "setter", "during": "setup", "each": int(self.has_setter)}]
            + [{"id": "mould", "during": self.mould}] * bool(self.mould),
        )

    def adopt(self, result):
        self.result, minutes = result, MINUTES[result.time_unit]
        self.runs = [
            Run(
                (op.job, op.step),
                op.machine,
                op.setup * minutes,
                *(round(self.origin + time * minutes, 7) for time in (op.setup_start, op.start, op.end)),
            )
            for op in result.operations
        ]

    def work_until(self, later):
        for run in self.runs:
            family = self.orders[run.name[0]]["family"]
            if run.setup and run.start > self.now and run.setup_start < later:
                done = self.open_minutes(run.machine, max(self.now, run.setup_start), min(later, run.start))
                self.set_up[run.name, run.machine] = done = self.set_up.get((run.name, run.machine), 0) + done
                if done > run.setup - HAIR:
                    self.state[run.machine] = family
            if worked := self.open_minutes(run.machine, max(self.now, run.start), min(later, run.end)):
                self.left[run.name] -= worked / self.full_time(run)
                self.state[run.machine] = family
        self.left = {name: share if share > 1e-4 else 0 for name, share in self.left.items()}
        self.now = later

    def news(self):
        """Lets some hours pass. Returns the reports, by operation."""
        rng, later, reports = self.rng, self.now + self.rng.randint(15, 500), {}
        if rng.random() < 0.4:  # it may have broken down a while ago
            machine = rng.choice(self.machines)
            times = [
                time for run in self.runs if run.machine == machine for time in (run.setup_start, run.start, run.end)
            ]
            is_busy = any(run.machine == machine and run.start < later < run.end for run in self.runs)
            since = (
                rng.randint(int(max([self.now, *(x for x in times if x <= later)])) + 1, later + 1)
                if is_busy
                else later
            )
            self.down.append((machine, rng.choice([min(since, later), later]), later + rng.choice([30, 360, 3000])))
        before = self.now
        self.work_until(later)
        for run in (run for run in self.runs if run.start + 1 < later < run.end and rng.random() < 0.3):
            if rng.random() < 0.5:
                self.left[run.name] = 0
                reports[run.name] = "actual_end", rng.randint(max(before, int(run.start) + 1), later)
            else:
                self.left[run.name] = (minutes := rng.randint(5, 300)) / self.full_time(run)
                reports[run.name] = "time_left", minutes
        for name in [*self.orders]:
            shares = [share for (job, _), share in self.left.items() if job == name]
            is_untouched = all(run.setup_start > later for run in self.runs if run.name[0] == name)
            chance = 0.1 * is_untouched if any(shares) else 1 if self.exports_what_is_left else 0.5
            if rng.random() < chance:
                del self.orders[name]
        for _ in range(rng.choice([0, 1, 1, 2]) or not self.orders):
            self.add_order()
        if rng.random() < 0.15:
            self.origin = later
        return {
            name: each for name, each in reports.items() if each[0] == "actual_end" or not self.exports_what_is_left
        }

    def saved(self, reports):
        """The plan as a file, with the reports typed into it."""
        path = self.folder / f"plan.{self.rng.choice(['json', 'xlsx', *['csv'] * (not reports)])}"
        self.result.write(path)
        minutes, origin = MINUTES[self.result.time_unit], (self.result.start - MONDAY) / timedelta(minutes=1)
        if reports and path.suffix == ".json":
            document = json.loads(path.read_text())
            for op in document["operations"]:
                if report := reports.get((op["job"], op["step"])):
                    op[report[0]] = (report[1] - origin * (report[0] == "actual_end")) / minutes
            path.write_text(json.dumps(document))
        elif reports:
            book = openpyxl.load_workbook(path)
            header, *rows = book["Operations"].rows
            columns = {cell.value.partition(" (")[0]: index for index, cell in enumerate(header)}
            for row in rows:
                match reports.get((row[columns["Job"]].value, row[columns["Step"]].value)):
                    case "actual_end", time:
                        row[columns["Actual end"]].value = date(time)
                    case "time_left", time:
                        row[columns["Time left"]].value = time / minutes
            book.save(path)
        return path

    def faults(self):
        now = self.now
        if sorted(run.name for run in self.runs) != sorted(name for name in self.left if name[0] in self.orders):
            yield "the plan has other operations than the orders"
        yield from map(str, self.result.violations)
        state = dict(self.state)
        for run in self.runs:
            planned = self.open_minutes(run.machine, max(now, run.start), run.end) if run.end > now else 0
            if abs(planned - (left := self.left[run.name] * self.full_time(run))) > 2 * HAIR:
                yield f"{run} has {planned} minutes still to run, but needs {left}"
            if not left:
                continue
            family, under_way = self.orders[run.name[0]]["family"], run.setup_start < now + HAIR
            needed = self.changeover.get((state[run.machine], family), 0)
            done = self.set_up.get((run.name, run.machine), 0) if under_way else 0
            allowed = self.open_minutes(run.machine, max(now, run.setup_start), run.start) if run.start > now else 0
            if allowed + done < needed - HAIR or (not under_way and abs(run.setup - needed) > HAIR):
                yield f"{run} needs a changeover of {needed} from {state[run.machine]}, of which {done} is done"
            state[run.machine] = family
        begun = {(run.name, run.machine) for run in self.runs if run.setup_start < now + HAIR}
        self.set_up = {key: minutes for key, minutes in self.set_up.items() if key in begun}


def faults_of_week(seed, folder, replans=10):
    week, quick = Week(seed, folder), {"method": "search", "iterations": 3, "workers": 1}
    week.adopt(cpsched.solve(week.problem(), **quick))
    for count in range(replans):
        path = week.saved(week.news())
        choices = {"freeze": timedelta(hours=week.rng.choice([0, 0, 2])), **week.rng.choice([{}, {"change_cost": 0}])}
        week.adopt(cpsched.replan(week.problem(), path, date(week.now), on_note=len, **choices, **quick))
        if faults := [*week.faults()]:
            return [f"week {seed}, replan {count + 1} at {week.now}, from {path.name}: {fault}" for fault in faults]
    return []
