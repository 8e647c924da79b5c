"""Write a benchmark folder in which rule-free makespan problems have gained plant rules, for `cpsched bench`.

python scripts/rule_instances.py calendar|planted OUT FILE... [--seconds 5]

calendar: all machines work from 3 to 19 of every 24.
planted: 20% of jobs get a deadline, 10% a predecessor and 2% a fixed start. A schedule found in `--seconds` keeps them
all, and its makespan is `best`.
"""

import argparse
import random
from pathlib import Path
from typing import Any

import cpsched

_DEADLINE_ROOM = 0.1  # of the makespan, at most


def with_planted_rules(document: dict[str, Any], result: cpsched.Result, rng: random.Random) -> dict[str, Any]:
    jobs, operations = {job["id"]: job for job in document["jobs"]}, list(result.operations)
    for each in rng.sample(operations, len(jobs) // 5):
        jobs[each.job]["deadline"] = each.end + rng.randint(0, int(_DEADLINE_ROOM * result.objective))
    first_end = min(each.end for each in operations)
    for each in rng.sample([each for each in operations if each.start >= first_end], len(jobs) // 10):
        jobs[each.job]["after"] = [rng.choice([other.job for other in operations if other.end <= each.start])]
    pinned = rng.sample(operations, len(jobs) // 50)
    return document | {"fixed": [{"job": each.job, "machine": each.machine, "start": each.start} for each in pinned]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rules", choices=["calendar", "planted"])
    parser.add_argument("out", type=Path)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=5)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    rows = ["file,format,best,optimal"]
    for file in options.files:
        problem, name, best = cpsched.read(file), f"{file.name.partition('.')[0]}.json", ""
        if options.rules == "calendar":
            document = problem.to_dict() | {"calendars": [{"open": [[3, 19]], "repeat": 24}]}
        else:
            result = cpsched.solve(problem, time_limit=options.seconds)
            document, best = with_planted_rules(problem.to_dict(), result, random.Random(name)), str(result.objective)
        cpsched.Problem.model_validate(document).write(options.out / name)
        rows.append(f"{name},json,{best},no")
    (options.out / "best.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
