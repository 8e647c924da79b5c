"""Writes folders of problems with due dates, for `cpsched bench`: python3 scripts/due_date_instances.py FOLDER

`tardiness-*` and `completion-*` have unrelated machines with processing 10–60, setups 1–25 and weights 1–10. With
S = 30 × jobs / machines, releases are 0 to S/3, and a job is due 20 to 20 + S/2 after its release.
`books` has 300 orders in 20 families, and `flow-books` such orders in 3 stages.
The other `flow-*` are drawn like `cpsched generate ramirez`.
"""

import json
import random
import sys
from pathlib import Path
from typing import Any

Document = dict[str, Any]


def _table(rng: random.Random, size: int, low: int, high: int) -> list[list[int]]:
    return [[0 if row == column else rng.randint(low, high) for column in range(size)] for row in range(size)]


def unrelated(jobs: int, machines: int, objective: str, seed: int) -> Document:
    rng, span = random.Random(f"{jobs} {machines} {seed}"), 30 * jobs // machines
    names = [f"M{number + 1}" for number in range(machines)]
    releases = [rng.randint(0, span // 3) for _ in range(jobs)]
    return {
        "version": 1,
        "objective": objective,
        "machines": [{"id": name} for name in names],
        "jobs": [
            {
                "id": f"J{number + 1}",
                "processing": {name: rng.randint(10, 60) for name in names},
                "weight": rng.randint(1, 10),
                "release": release,
                "due": release + rng.randint(20, 20 + span // 2),
            }
            for number, release in enumerate(releases)
        ],
        "setups": [{"on": [name], "times": _table(rng, jobs, 1, 25)} for name in names],
    }


def book(machines: int, objective: str | dict[str, float], seed: int, jobs: int = 300) -> Document:
    rng, span = random.Random(f"book {machines} {seed}"), 60 * jobs // machines
    families = [f"F{number + 1}" for number in range(20)]
    releases = [rng.randint(0, span // 3) for _ in range(jobs)]
    return {
        "version": 1,
        "objective": objective,
        "machines": [{"id": f"M{number + 1}", "speed": rng.choice([1, 1, 1.25, 2])} for number in range(machines)],
        "jobs": [
            {
                "id": f"J{number + 1}",
                "family": rng.choice(families),
                "processing": rng.randint(10, 120),
                "weight": rng.randint(1, 10),
                "release": release,
                "due": release + rng.randint(60, 60 + span // 2),
            }
            for number, release in enumerate(releases)
        ],
        "setups": [{"keys": families, "times": _table(rng, len(families), 10, 90)}],
    }


def flow_shop(jobs: int, stages: int, seed: int) -> Document:
    rng, names = random.Random(f"flow {jobs} {stages} {seed}"), [f"S{number + 1}" for number in range(stages)]
    return {
        "version": 1,
        "objective": "weighted_completion",
        "stages": names,
        "machines": [
            {"id": f"{stage}M{number + 1}", "stage": stage, "speed": rng.randint(1, 3)}
            for stage in names
            for number in range(rng.randint(1, 3))
        ],
        "jobs": [
            {
                "id": f"J{number + 1}",
                "processing": {stage: rng.randint(2, 10) for stage in names},
                "weight": rng.randint(1, 10),
                "release": rng.randint(0, jobs),
            }
            for number in range(jobs)
        ],
        "setups": [{"on": [stage], "times": _table(rng, jobs, 2, 11)} for stage in names],
    }


def flow_book(jobs: int, objective: str, seed: int) -> Document:
    rng, span = random.Random(f"flow book {jobs} {seed}"), 62 * jobs // 4
    stages, families = {"mix": 4, "fill": 3, "pack": 3}, [f"F{number + 1}" for number in range(20)]
    releases = [rng.randint(0, 2 * span // 3) for _ in range(jobs)]
    return {
        "version": 1,
        "objective": objective,
        "stages": list(stages),
        "machines": [
            {"id": f"{stage}-{number + 1}", "stage": stage, "speed": (1, 1.25, 1, 2)[number]}
            for stage, count in stages.items()
            for number in range(count)
        ],
        "jobs": [
            {
                "id": f"J{number + 1}",
                "family": rng.choice(families),
                "processing": {stage: rng.randint(10, 120) * count // 4 for stage, count in stages.items()},
                "weight": rng.randint(1, 10),
                "release": release,
                "due": release + rng.randint(300, 300 + span // 2),
            }
            for number, release in enumerate(releases)
        ],
        "setups": [{"on": [stage], "keys": families, "times": _table(rng, len(families), 10, 90)} for stage in stages],
    }


def folders() -> dict[str, dict[str, Document]]:
    small = [(25, machines, seed) for machines in (2, 3, 4, 5) for seed in (1, 2)]
    medium = [(jobs, machines, 1) for jobs in (40, 50, 60) for machines in (3, 4, 5, 6)]
    found = {
        f"{goal}-{label}": {f"{n}x{m}_{seed}": unrelated(n, m, f"weighted_{goal}", seed) for n, m, seed in sizes}
        for goal in ("tardiness", "completion")
        for label, sizes in (("25", small), ("40-60", medium))
    }
    for label, counts in (("10-12", (10, 11, 12)), ("20", (20,))):
        seeds = range(1, 1 + 6 // len(counts))
        found[f"flow-{label}"] = {f"{n}x3_{seed}": flow_shop(n, 3, seed) for n in counts for seed in seeds}
    goals: dict[str, str | dict[str, float]] = {
        "tardiness": "weighted_tardiness",
        "completion": "weighted_completion",
        "mixed": {"weighted_tardiness": 1, "total_setup": 20, "makespan": 10},
    }
    found["books"] = {f"300x{m}_{name}": book(m, goal, 1) for m in (5, 12) for name, goal in goals.items()}
    found["flow-books"] = {
        f"{jobs}_{goal}": flow_book(jobs, goal, 1)
        for jobs in (100, 1000)
        for goal in ("makespan", "weighted_tardiness")
    }
    return found


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for name, problems in folders().items():
        folder = Path(sys.argv[1], name)
        folder.mkdir(parents=True, exist_ok=True)
        for stem, document in problems.items():
            (folder / f"{stem}.json").write_text(json.dumps(document), encoding="utf-8")
