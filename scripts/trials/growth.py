"""Reads and checks every rule and file format at one size and at ten times that, and compares CPU time and memory.

.venv/bin/python scripts/trials/growth.py [--orders 1000] [NAME...]
"""

import argparse
import gc
import math
import sys
import tempfile
import time
import tracemalloc
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import cpsched

FACTOR, MOST_GROWTH = 10, 15
START = datetime(2027, 3, 1, 6)
FAMILIES = [f"F{number}" for number in range(10)]


def order_book(orders, machines=10):
    times = [[0 if before == after else 15 for after in FAMILIES] for before in FAMILIES]
    return {
        "version": 1,
        "start": START.isoformat(),
        "machines": [{"id": f"M{number}"} for number in range(machines)],
        "jobs": [
            {"id": f"J{number}", "family": FAMILIES[number % 10], "processing": 20 + number * 7 % 50, "due": 9 * number}
            for number in range(orders)
        ],
        "setups": [{"keys": FAMILIES, "times": times}],
    }


def for_each_job(fields, orders, machines=10, **more):
    book = order_book(orders, machines) | more
    for number, job in enumerate(book["jobs"]):
        job |= fields(number)
        if "route" in job:
            del job["processing"]
    return book


def shifts(orders):
    return order_book(orders) | {"time_zone": "Europe/Berlin", "calendars": [{"weekly": ["Mon-Fri 06:00-22:00"]}]}


def closed_spans(orders):
    moments = [(START + timedelta(minutes=5 * number)).isoformat() for number in range(2 * orders)]
    return order_book(orders) | {"calendars": [{"closed": list(zip(moments[::2], moments[1::2], strict=True))}]}


def many_calendars(orders):
    book = shifts(orders) | order_book(orders, orders // 100)
    own = [{"on": [each["id"]], "closed": [[at, at + 60]]} for at, each in enumerate(book["machines"])]
    return book | {"calendars": book["calendars"] + own}


def many_steps(orders):
    route = [{"processing": {f"M{step % 10}": 5}, "min_wait": 1} for step in range(orders // 10)]
    return for_each_job(lambda _: {"route": route[:1000]}, 10)


def many_crews(orders):
    book = order_book(orders, orders // 100)
    crews = [{"id": f"crew {each['id']}", "on": [each["id"]], "each": 1} for each in book["machines"]]
    return book | {"resources": crews}


def many_tools(orders):
    tools = [{"id": f"T{number}"} for number in range(orders // 10)]
    return for_each_job(lambda number: {"needs": {f"T{number % len(tools)}": 1}}, orders, resources=tools)


def pins(orders):
    fixed = [{"job": f"J{number}", "machine": f"M{number % 10}", "start": 10 * number + 99} for number in range(orders)]
    return order_book(orders) | {"fixed": fixed}


def everyday(orders):
    def fields(number):
        return {"labels": {"customer": f"C{number}"}, "after": [f"J{number - 1}"] if number % 2 else []}

    return for_each_job(fields, orders, calendars=shifts(1)["calendars"])


RULES = {
    "orders": order_book,
    "shifts": shifts,
    "closed-spans": closed_spans,
    "calendars": many_calendars,
    "deadlines": partial(for_each_job, lambda number: {"deadline": 10**6 + number}),
    "predecessors": partial(for_each_job, lambda number: {"after": [f"J{at}" for at in range(number)[-3:]]}),
    "labels": partial(for_each_job, lambda number: {"labels": {f"label {at}": f"{number}" for at in range(5)}}),
    "routes": partial(for_each_job, lambda at: {"route": [{"processing": {f"M{(at + k) % 10}": 9}} for k in (0, 3)]}),
    "steps": many_steps,
    "crews": many_crews,
    "tools": many_tools,
    "fixed": pins,
}


def rows(count, width, cell=lambda row, column: 1 + (7 * row + 3 * column) % 90):
    return "".join(" ".join(str(cell(row, column)) for column in range(width)) + "\n" for row in range(count))


def pairs(count, first=0):
    return rows(count, 5, lambda row, column: f"{first + column} {1 + row % 90}")


def benchmark_text(format, size):
    """Its length is in step with `size`."""
    side, short = math.isqrt(10 * size), size // 5
    matrix = rows(side, side, lambda row, column: (row != column) * (1 + (row + 3 * column) % 90))
    return {
        "vallada": f"{side} 5 1\n5\n{pairs(side)}SSD\n" + "".join(f"M{number}\n{matrix}" for number in range(5)),
        "rabadi": f"5\n{side}\n{rows(side, 5)}{matrix * 5}",
        "sdst-flowshop": f"{side} 5\n{rows(side, 5)}{matrix * 5}",
        "rcmax": f"{size} 5\n{rows(size, 5)}",
        "hfs": f"{short} 5\n2 2 2 2 2\n{rows(short, 5)}",
        "jobshop": f"{short} 5\n{pairs(short)}",
        "fjsp": f"{short} 5\n" + "".join(f"2 5 {line} 5 {line}\n" for line in pairs(short, 1).splitlines()),
    }[format]


def saved(make, suffix, plan_suffix, folder, size):
    cpsched.Problem(**make(size)).write(folder / f"problem{suffix}")
    return folder / f"problem{suffix}", None, plan_suffix


def written(format, folder, size):
    (folder / "problem.txt").write_text(benchmark_text(format, size))
    return folder / "problem.txt", format, ".json"


CASES = {name: partial(saved, make, ".json", ".json") for name, make in RULES.items()}
CASES |= {"xlsx": partial(saved, everyday, ".xlsx", ".xlsx"), "csv": partial(saved, everyday, "", ".csv")}
CASES |= {
    name: partial(written, name) for name in ["vallada", "rabadi", "sdst-flowshop", "rcmax", "hfs", "jobshop", "fjsp"]
}


def measure(case, size, repeats):
    """The least CPU seconds, and the most megabytes that Python and NumPy held."""
    with tempfile.TemporaryDirectory() as scratch:
        path, format, plan_suffix = case(Path(scratch), size)
        read, plan = partial(cpsched.read, path, format, on_note=len), Path(scratch, f"plan{plan_suffix}")
        cpsched.solve(read(), method="search", time_limit=0).write(plan)
        seconds = []
        for _ in range(repeats):
            gc.collect()
            began = time.process_time()
            cpsched.check(read(), plan)
            seconds.append(time.process_time() - began)
        tracemalloc.start()
        cpsched.check(read(), plan)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return min(seconds), peak / 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES))
    parser.add_argument("--orders", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    worst = 0
    for name in options.names or CASES:
        small, large = (measure(CASES[name], options.orders * times, options.repeats) for times in (1, FACTOR))
        growth = [after / before for before, after in zip(small, large, strict=True)]
        worst = max(worst, *growth)
        print(f"{name:14} {large[0]:6.2f} s ×{growth[0]:4.1f}  {large[1]:6.1f} MB ×{growth[1]:4.1f}", flush=True)
    sys.exit(f"Something grew more than {MOST_GROWTH} times." if worst > MOST_GROWTH else 0)
