"""Plans 150 orders on 6 machines with shifts, and replans them on day 2: after no news, a rush order, a breakdown."""

import argparse
import random
import time
from typing import Any

import cpsched

FAMILIES = [f"F{number}" for number in range(1, 13)]
MACHINES = [f"L{number}" for number in range(1, 7)]
NOW = 28 * 60  # Tuesday 10:00
MOST_CHANGES = {"no news": 0, "rush order": 8, "breakdown": 25}


def order_book(rng: random.Random, orders: int) -> dict[str, Any]:
    """Each machine has about five days of work for each 150 orders."""
    jobs = []
    for number in range(1, orders + 1):
        work, day = rng.randint(60, 240), rng.randrange(max(1, orders // 30))
        times = {machine: round(work * rng.uniform(0.9, 1.3)) for machine in rng.sample(MACHINES, rng.randint(2, 6))}
        due = (day + day // 5 * 2) * 1440 + 960
        jobs.append({"id": f"PO-{number}", "family": rng.choice(FAMILIES), "processing": times, "due": due})
    setups = [[0 if before == after else rng.randint(15, 75) for after in FAMILIES] for before in FAMILIES]
    return {
        "version": 1,
        "start": "2027-05-03T06:00",
        "objective": {"weighted_tardiness": 1, "total_setup": 1},
        "machines": [{"id": machine} for machine in MACHINES],
        "jobs": jobs,
        "setups": [{"keys": FAMILIES, "times": setups}],
        "calendars": [{"weekly": ["Mon-Fri 06:00-22:00"]}],
    }


def replans(seed: int, planning: float, replanning: float) -> bool:
    rng = random.Random(seed)
    book = order_book(rng, 150)
    plan = cpsched.solve(cpsched.Problem(**book), time_limit=planning, seed=seed)
    print(f"seed {seed}: Monday's plan costs {plan.objective:g}")
    rush = {"id": "RUSH", "family": rng.choice(FAMILIES), "processing": 120, "due": NOW + 360, "weight": 10}
    down = {"on": [rng.choice(MACHINES)], "closed": [[NOW, NOW + 360]]}
    news = ({}, {"jobs": [*book["jobs"], rush]}, {"calendars": [*book["calendars"], down]})
    begun, met = {(op.job, op.machine, op.start) for op in plan.operations if (op.setup_start or 0) < NOW}, True
    for (name, most), fields in zip(MOST_CHANGES.items(), news, strict=True):
        result = cpsched.replan(cpsched.Problem(**book | fields), plan, now=NOW, change_cost=60, time_limit=replanning)
        placed = {(op.job, op.machine): op.start for op in result.operations}
        # A job whose changeover was under way starts later if its machine breaks down.
        stays = all((job, at) in placed and (placed[job, at] == start or start >= NOW) for job, at, start in begun)
        count = len(result.changes or ())
        met &= stays and count <= most
        print(f"  {name}: {count} changes (at most {most}), costs {result.objective:g}, begun work stays: {stays}")
    return met


def explanations() -> bool:
    problem = cpsched.Problem(**order_book(random.Random(0), 1000))
    plan = cpsched.compare(problem, cpsched.solve(problem, time_limit=0)).first  # in the order of the rows
    began = time.perf_counter()
    found = cpsched.explain(problem, plan)
    seconds = time.perf_counter() - began
    add_up = all(abs(sum(part.time for part in each.parts) - each.completion) < 1e-6 for each in found)
    print(f"explain: {len(found)} late orders of 1,000 in {seconds:.2f} s; the parts add up: {add_up}")
    return add_up and seconds < 2


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--planning", type=float, default=20, help="seconds for Monday's plan")
    parser.add_argument("--replanning", type=float, default=10, help="seconds for each replan")
    arguments = parser.parse_args()
    outcomes = [
        explanations(),
        *(replans(seed, arguments.planning, arguments.replanning) for seed in range(arguments.seeds)),
    ]
    raise SystemExit(not all(outcomes))
