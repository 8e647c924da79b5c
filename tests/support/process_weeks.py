"""A seeded week in a plant with costs and processes, held against an account of the floor that shares no code.

Orders are moulded on a press, perhaps in lots, and may then go through an oven or to a subcontractor. The account
counts in minutes; presses close for the last 8 hours of a day, of which the first 4 can be bought.
"""

import json
import random
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import openpyxl

import cpsched

PRESSES, HAIR, DAYS = ["P1", "P2", "P3"], 0.02, 6
CHANGE, MOUNT = {"colour": 20, "resin": 45}, 80
OFFERS = [(day * 1440 + 960, day * 1440 + 1200) for day in range(DAYS)]


class Lot(NamedTuple):
    name: tuple[str, int, int]
    machine: str
    setup: float
    setup_start: float
    start: float
    end: float
    op: cpsched.Operation


class Week:
    def __init__(self, seed, folder):
        self.rng, self.folder, self.now, self.orders, self.down = random.Random(seed), folder, 0, {}, []
        self.left, self.begun, self.worked_overtime, self.count = {}, {}, set(), 0
        """Each lot's share of a step that is still to do, and how and with whom it has begun."""
        self.state, self.mould_on, self.set_up = {}, None, {}
        self.blocks, self.stock = self.rng.random() < 0.3, 10**4 if self.rng.random() < 0.5 else 3
        self.deliveries = [(time, 2) for time in range(300, 12000, 300)]
        for _ in range(self.rng.randint(3, 6)):
            self.add_order()

    def add_order(self):
        rng, self.count = self.rng, self.count + 1
        order = {
            "times": {name: rng.choice([120, 240, 480]) for name in rng.sample(PRESSES, 2)},
            "then": rng.choice([None, "oven", "oven", "outside"]),
            "lots": rng.choice([1, 1, 2, 3]),
            "attributes": {"colour": rng.choice(["red", "blue"]), "resin": rng.choice(["PP", "PE"])},
            "needs": rng.choice([{}, {"mould": 1}, {"setting": 1}]),
            "due": self.now + rng.randint(200, 1500),
            "rejection": rng.choice([None, None, 300]),
        }
        self.orders[name := f"J{self.count}"] = order
        steps = range(1, 2 + bool(order["then"]))
        self.left |= {(name, step, lot): 1.0 for step in steps for lot in range(1, order["lots"] + 1)}

    def problem(self):
        def job(name, order):
            route = [{"processing": order["times"], "needs": order["needs"]}]
            route += [{"processing": {order["then"]: 180}}] * bool(order["then"])
            fields = {field: order[field] for field in ("lots", "attributes", "due", "rejection")}
            return {"id": name, "route": route, "consumes": {"granulate": 1}, **fields}

        supplies = {0: self.stock, **dict(self.deliveries)}
        for name, (*_, amount, start) in self.begun.items():
            # What a deleted order took comes off the last that had come by then.
            for time in (x for x in reversed(supplies) if x <= start and name[0] not in self.orders and name[1] == 1):
                supplies[time], amount = max(0, supplies[time] - amount), max(0, amount - supplies[time])
        deliveries = [(time, float(amount)) for time, amount in supplies.items()]
        offers = [{"from": begin, "to": end, "cost": 100} for begin, end in OFFERS]
        return cpsched.Problem(
            time_unit="minute",
            machines=[
                {"id": name, "cost": 0.1, "blocks_until": "next_start" if self.blocks else None} for name in PRESSES
            ]
            + [{"id": "oven", "capacity": 2}, {"id": "outside", "unlimited": True}],
            jobs=[job(name, order) for name, order in self.orders.items()],
            setups=[{"on": PRESSES, "by": by, "change": time, "cost": 5} for by, time in CHANGE.items()],
            resources=[{"id": "mould", "mount": MOUNT}, *({"id": x, "skills": "setting"} for x in ("ann", "bob"))],
            materials=[{"id": "granulate", "deliveries": deliveries}],
            calendars=[{"on": PRESSES, "open": [[0, 960]], "repeat": 1440, "overtime": offers}]
            + [{"on": [name], "closed": [[begin, end]]} for name, begin, end in self.down],
        )

    def closed(self, machine, until):
        spans = [(begin, end) for name, begin, end in self.down if name == machine]
        for day in range(int(until // 1440) + 1 if machine in PRESSES else 0):
            spans.append(
                (day * 1440 + (1200 if (machine, day * 1440 + 960) in self.bought else 960), day * 1440 + 1440)
            )
        return sorted(spans)

    def open_minutes(self, machine, begin, end):
        total = 0
        for a, b in sorted([*self.closed(machine, end), (end, end)]):
            total, begin = total + max(0, min(a, end) - begin), max(begin, b)
        return total

    def after_minutes(self, machine, time, minutes):
        for a, b in self.closed(machine, time + 20_000):
            if a - time >= minutes - 1e-9 and a > time:
                break
            minutes, time = minutes - max(0, a - time), max(time, b)
        return time + minutes

    def full_time(self, lot):
        order = self.orders[lot.name[0]]
        return order["times"][lot.machine] / order["lots"] if lot.name[1] == 1 else 180

    def adopt(self, result):
        self.result, self.lots = result, []
        self.bought = {(each.machine, each.from_) for each in result.overtime}
        for op in result.operations:
            numbers, start = op.lots or [1], op.start
            each = self.open_minutes(op.machine, op.start, op.end) / len(numbers)
            for number in numbers:
                in_a_row = op.machine in PRESSES and number != numbers[-1]
                end = min(op.end, self.after_minutes(op.machine, start, each)) if in_a_row else op.end
                setup = (op.setup, op.setup_start) if number == numbers[0] else (0, start)
                self.lots.append(Lot((op.job, op.step, number), op.machine, *setup, start, end, op))
                start = end if in_a_row else start

    def company(self, lot):
        """How it runs: the machine, the people, the others in its load, its material and its start."""
        load = {x.name for x in self.lots if lot.op.load and (x.machine, x.op.load) == (lot.machine, lot.op.load)}
        return lot.machine, lot.op.resources, load, Fraction(1, self.orders[lot.name[0]]["lots"]), lot.start

    def take_up(self, lot):
        if lot.machine in PRESSES:
            self.state[lot.machine] = self.orders[lot.name[0]]["attributes"]
            self.mould_on = (
                lot.machine if "mould" in self.orders[lot.name[0]]["needs"] and lot.name[1] == 1 else self.mould_on
            )

    def work_until(self, later):
        for lot in sorted(self.lots, key=lambda each: each.start):
            if lot.setup and lot.start > self.now and lot.setup_start < later:
                done = self.open_minutes(lot.machine, max(self.now, lot.setup_start), min(later, lot.start))
                self.set_up[lot.name, lot.machine] = done = self.set_up.get((lot.name, lot.machine), 0) + done
                if done > lot.setup - HAIR:
                    self.take_up(lot)
            if self.left[lot.name] and (
                worked := self.open_minutes(lot.machine, max(self.now, lot.start), min(later, lot.end))
            ):
                self.left[lot.name] -= worked / self.full_time(lot)
                self.begun.setdefault(lot.name, self.company(lot))
                self.take_up(lot)
        self.left = {name: share if share > 1e-4 else 0 for name, share in self.left.items()}
        self.worked_overtime = {each for each in self.bought if each[1] < later}
        self.now = later

    def news(self):
        """Lets some hours pass. Returns the time left by operation, as it is reported."""
        rng, reports = self.rng, {}
        self.work_until(later := self.now + rng.randint(15, 500))
        if rng.random() < 0.3:
            self.down.append((rng.choice([*PRESSES, "oven"]), later, later + rng.choice([30, 360])))
        for lot in (
            x for x in self.lots if x.start + 1 < later < x.end and self.left[x.name] < 1 and rng.random() < 0.3
        ):
            mates = [
                x for x in self.lots if x.name in self.company(lot)[2] or (x.op is lot.op and x.start == lot.start)
            ]
            if all(id(each.op) not in reports for each in mates):
                minutes = rng.randint(5, int(self.full_time(lot)) - 1)
                self.left |= {each.name: minutes / self.full_time(lot) for each in mates}
                behind = sum(x.op is lot.op and x.start > lot.start for x in self.lots)
                reports[id(lot.op)] = minutes + behind * self.full_time(lot)
        for name in [*self.orders]:
            is_untouched = all(lot.setup_start > later for lot in self.lots if lot.name[0] == name)
            is_done = not any(share for (job, *_), share in self.left.items() if job == name)
            if rng.random() < (
                0.5 if is_done else 0.1 * is_untouched * (len({x.name[0] for x in self.lots} & {*self.orders}) > 1)
            ):
                del self.orders[name]
        for _ in range(rng.choice([0, 1, 1]) or not self.orders):
            self.add_order()
        return [reports.get(id(op)) for op in self.result.operations]

    def saved(self, reports):
        path = self.folder / f"plan.{self.rng.choice(['json', 'xlsx', *['csv'] * (not any(reports))])}"
        self.result.write(path)
        if any(reports) and path.suffix == ".json":
            document = json.loads(path.read_text())
            for op, left in zip(document["operations"], reports, strict=True):
                op["time_left"] = left
            path.write_text(json.dumps(document))
        elif any(reports):
            book = openpyxl.load_workbook(path)
            header, *rows = book["Operations"].rows
            column = next(index for index, cell in enumerate(header) if cell.value.startswith("Time left"))
            for row, left in zip(rows, reports, strict=True):
                row[column].value = left
            book.save(path)
        return path

    def faults(self):
        planned = Counter(name for name in self.left if name[0] in self.orders and name[0] not in self.result.rejected)
        if Counter(lot.name for lot in self.lots) != planned:
            yield "the plan has other operations than the orders"
        yield from (f"{name} has begun, but is left out" for name in self.begun if name[0] in self.result.rejected)
        yield from map(str, self.result.violations)
        if {each for each in self.bought if each[1] < self.now} != self.worked_overtime:
            yield "the overtime of the past has changed"
        state, mould_on = dict(self.state), self.mould_on
        for lot in sorted(self.lots, key=lambda each: each.start):
            to_run = self.open_minutes(lot.machine, max(self.now, lot.start), lot.end) if lot.end > self.now else 0
            if abs(to_run - (left := self.left[lot.name] * self.full_time(lot))) > 2 * HAIR:
                yield f"{lot[:6]} has {to_run} minutes still to run, but needs {left}"
            if was := self.begun.get(lot.name):
                mates = {name for name in was[2] if name[0] in self.orders}
                if (*was[:2], mates) != self.company(lot)[:3]:
                    yield f"{lot[:6]} began as {was}, and is now {self.company(lot)}"
            if left and lot.machine in PRESSES:
                order = self.orders[lot.name[0]]
                before = state.get(lot.machine, order["attributes"])
                needed = sum(time for by, time in CHANGE.items() if before[by] != order["attributes"][by])
                if "mould" in order["needs"]:
                    needed, mould_on = max(needed, MOUNT * (mould_on not in (None, lot.machine))), lot.machine
                state[lot.machine] = order["attributes"]
                if lot.setup_start > self.now - HAIR and abs(lot.setup - needed) > HAIR:
                    yield f"{lot[:6]} needs a changeover of {needed}"
        begun = {(lot.name, lot.machine) for lot in self.lots if lot.setup_start < self.now - HAIR}
        self.set_up = {key: minutes for key, minutes in self.set_up.items() if key in begun}


def faults_of_week(seed, folder, replans=10):
    week, quick = Week(seed, folder), {"method": "search", "iterations": 30, "workers": 1}
    week.adopt(cpsched.solve(week.problem(), **quick))
    for count in range(replans):
        path = week.saved(week.news())
        choices = {"freeze": week.rng.choice([0, 0, 120]), **week.rng.choice([{}, {"change_cost": 0}])}
        week.adopt(cpsched.replan(week.problem(), path, week.now, on_note=len, **choices, **quick))
        if faults := [*week.faults()]:
            return [f"week {seed}, replan {count + 1} at {week.now}, from {path.name}: {fault}" for fault in faults]
    return []
