"""Solves medium problems beside shuffled and rescaled copies. No bound of one may lie above a schedule of another.

.venv/bin/python scripts/check_bounds.py [--count 500] [--first 0] [--time-limit 0.4]

Even seeds draw parallel machines and flow shops of 8 to 40 jobs, and odd ones 6 to 12 jobs with any rules.
"""

import argparse
import json
import random
import sys
import warnings

from environment import ROOT

sys.path.insert(0, str(ROOT))

import cpsched
from tests.support.copies import in_unit, shuffled
from tests.support.random_problems import random_problem
from tests.support.tiny_plants import tiny_problem

TOLERANCE = 1e-6  # of a proof, where times were rounded


def medium_problem(seed):
    rng = random.Random(seed)
    if seed % 2:
        return tiny_problem(seed, "all", jobs=rng.randint(6, 12))
    stages = rng.choice([1, 1, 2, 3])
    return random_problem(seed, jobs=rng.randint(8, 40 // stages), stages=stages)


def answers(document, seed, options):
    copies = (document, shuffled(document, seed), in_unit(shuffled(document, -seed), "second"))
    with warnings.catch_warnings():  # such as of a refuted bound, or a failed prover
        warnings.simplefilter("error")
        problems = map(cpsched.Problem.model_validate, copies)
        return [cpsched.solve(problem, seed=number, **options) for number, problem in enumerate(problems)]


def false_bound(results):
    least = min((each.objective for each in results if not each.violations), default=float("inf"))
    claimed = max(float("inf") if each.status == "infeasible" else each.bound or 0 for each in results)
    return f"a bound of {claimed}, but a schedule of {least}" if claimed > least * (1 + TOLERANCE) + 1e-9 else None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--time-limit", type=float, default=0.4)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    seed, solved, proven, wrong = given.first - 1, 0, 0, 0
    while solved < given.count:
        document = medium_problem(seed := seed + 1)
        try:
            document["objective"] = [*map(dict, cpsched.Problem.model_validate(document).goals)]
        except cpsched.InputError:  # its rules plainly conflict
            continue
        try:
            results = answers(document, seed, {"time_limit": given.time_limit, "workers": given.workers})
            fault, proven = false_bound(results), proven + any(each.status == "optimal" for each in results)
        except Exception as error:
            fault = repr(error)
        solved, wrong = solved + 1, wrong + bool(fault)
        if fault:
            print(f"seed {seed}: {fault}\n{json.dumps(document)}", flush=True)
    print(f"{wrong} wrong in {solved:,}, of which {proven:,} were proven optimal.")
    sys.exit(bool(wrong))
