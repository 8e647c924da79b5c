"""Compares `solve` on 100 jobs with `build_model` under one added constraint that the best schedule breaks.

.venv/bin/python scripts/own_constraint_trials.py [SECONDS]

The constraint makes a job from the middle of that schedule end before one that began a tenth of the jobs earlier.
"""

import sys

from due_date_instances import book, flow_book, flow_shop, unrelated

import cpsched

PROBLEMS = {
    "unrelated, makespan": unrelated(100, 5, "makespan", 1),
    "unrelated, tardiness": unrelated(100, 5, "weighted_tardiness", 1),
    "families, completion": book(4, "weighted_completion", 1, 100),
    "flow shop, completion": flow_shop(100, 3, 1),
    "flow shop in families, makespan": flow_book(100, "makespan", 1),
}

if __name__ == "__main__":
    seconds = float(sys.argv[1]) if sys.argv[1:] else 10.0
    for name, document in PROBLEMS.items():
        problem = cpsched.Problem.model_validate(document)
        free = cpsched.solve(problem, time_limit=seconds)
        jobs = list(dict.fromkeys(each.job for each in sorted(free.operations, key=lambda each: each.start)))
        model = cpsched.build_model(problem)
        model.cp.add(model.end(jobs[55]) <= model.start(jobs[45]))
        bound = model.solve(time_limit=seconds)
        print(f"{name}: {free.objective:.1f}, then {bound.objective:.1f} ({bound.objective / free.objective - 1:+.1%})")
