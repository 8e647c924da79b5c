"""Measures what the engineers' guide says of changing a problem, and of hints: python scripts/trials/library.py"""

import random
import statistics
import timeit
from functools import partial

import cpsched
from cpsched import Calendar, Job, Machine, Problem, Resource, Setups, Step

FAMILIES = [f"F{number}" for number in range(40)]


def book(orders, machines, rules=False):
    rng = random.Random(0)

    def job(number):
        fields = {"processing": rng.randint(10, 120)}
        if rules:
            steps = [Step(processing={f"M{rng.randrange(machines)}": rng.randint(10, 120)}) for _ in range(3)]
            fields = {"route": steps, "needs": {"crew": 1}, "pauses": False, "after": [f"J{number // 2}"][:number]}
        due = rng.randint(0, 70 * orders // machines)
        return Job(id=f"J{number}", family=rng.choice(FAMILIES), due=due, labels={"Customer": "Acme"}, **fields)

    times = [[rng.randint(10, 90) * (before != after) for after in FAMILIES] for before in FAMILIES]
    return Problem(
        start="2027-05-03T06:00",
        machines=[Machine(id=f"M{number}") for number in range(machines)],
        jobs=[*map(job, range(orders))],
        setups=[Setups(keys=FAMILIES, times=times)],
        calendars=[Calendar(weekly="Mon-Fri 06:00-22:00")] * rules,
        resources=[Resource(id="crew", capacity=20)] * rules,
    )


def median(problem, seconds, **options):
    return statistics.median(
        cpsched.solve(problem, time_limit=seconds, seed=seed, **options).objective for seed in range(3)
    )


if __name__ == "__main__":
    rush = Job(id="rush", family="F0", processing=30, due=60)
    for rules in (False, True):
        problem = book(10_000, 50, rules)
        edits = [partial(problem.add, rush), partial(problem.remove, "J7"), partial(problem.change, "J7", weight=3)]
        seconds = (statistics.median(timeit.repeat(edit, number=1, repeat=5, setup="gc.enable()")) for edit in edits)
        print(f"10,000 jobs, rules={rules}: add, remove and change take", *(f"{each:.3f} s" for each in seconds))

    problem = cpsched.generate("vallada", jobs=50, machines=10, seed=1)
    for hint in (None, "sap-sl", "search"):
        print(f"cp for 5 s, hint={hint}: {median(problem, 5, method='cp', hint=hint):g}")
    print("auto:", cpsched.solve(problem, time_limit=5))

    yesterday = book(2000, 10).with_objective("weighted_tardiness")
    plan, today = cpsched.solve(yesterday, time_limit=30), yesterday.add(rush).remove("J7")
    print(f"2,000 orders for 1 s: {median(today, 1):g} afresh, {median(today, 1, hint=plan):g} from {plan.objective:g}")
