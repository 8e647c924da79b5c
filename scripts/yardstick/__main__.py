"""Compares the working tree with a commit, or with itself less an engine, in one run.

.venv/bin/python scripts/yardstick COMMIT DATA [--sets GLOB...] [--files N] [--seeds N] [--time-limit SECONDS]
.venv/bin/python scripts/yardstick --without ENGINE DATA ...

The two sides take turns on each file and seed, so a busy hour slows both alike. `cost` and `time` are the working
tree's over the other side's: under 1 is better. `time` counts the runs that both sides prove. `noise` is twice the
standard error of `cost`, from the spread between seeds, and a star marks a ratio beyond it.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from fnmatch import fnmatch
from pathlib import Path
from statistics import fmean, variance

from sets import all_sets

ROOT = Path(__file__).resolve().parents[2]
SOLVER = Path(__file__).with_name("solver.py")
SHORTEST = 0.05  # seconds; quicker proofs all count as this
HEADER = f"{'set':24}{'cost':>8}{'noise':>8}  {'above best':>17}{'gap':>17}{'proven':>10}{'time':>7}"


class Side:
    """A process that solves with the code in `tree`."""

    def __init__(self, tree, without=()):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(tree / "heuristics")])}
        subprocess.run([sys.executable, "-m", "cpsched", "compile", "-q"], env=environment, cwd=tree, check=True)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen([sys.executable, SOLVER, *without], env=environment, **pipes)

    def solve(self, path, **options):
        print(json.dumps([str(path), options]), file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline())
        if "refused" in answer:
            raise ValueError(answer["refused"])
        return answer


def checked_out(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def compare(sides, files, seeds, options):
    """[side][file][seed]"""
    runs = [[[] for _ in files] for _ in sides]
    for number, (path, _) in enumerate(files):
        for side in sides if not number else ():
            side.solve(path, **options | {"time_limit": 0.5})  # loads its libraries and kernels
        for seed in range(seeds):
            for side in (0, 1) if seed % 2 else (1, 0):
                runs[side][number].append(sides[side].solve(path, seed=seed, **options))
    return runs


def log_costs(pair):
    """Of one file's runs, by side, in the first goal in which they differ."""
    costs = [[run["costs"] for run in runs] for runs in pair]
    goals = list(zip(*costs[0], *costs[1], strict=True))
    goal = next((number for number, values in enumerate(goals) if max(values) > min(values)), 0)
    floor = max(goals[goal]) / 100 or 1  # so that a cost of 0 has a ratio
    return [[math.log(max(each[goal], floor)) for each in side] for side in costs]


def line(name, files, runs):
    logs = [log_costs(pair) for pair in zip(*runs, strict=True)]
    ratio = fmean(fmean(own) - fmean(other) for own, other in logs)
    spreads = [variance(side) / len(side) if len(side) > 1 else math.nan for pair in logs for side in pair]
    noise = 2 * math.sqrt(sum(spreads)) / len(logs)
    flat = [
        [run | {"best": best} for (_, best), each in zip(files, side, strict=True) for run in each] for side in runs
    ]
    both = [pair for pair in zip(*flat, strict=True) if all(run["proven"] for run in pair)]
    times = [sum(max(SHORTEST, run["seconds"]) for run in side) for side in zip(*both, strict=True)]
    above = [[run["costs"][1] / run["best"] - 1 for run in side if run["best"]] for side in flat]
    return (
        f"{name:24}{math.exp(ratio):8.4f}{noise:8.4f}{' *' if abs(ratio) > noise + 1e-9 else '  '}"
        + "".join(f"{fmean(side):+8.2%} " if side else " " * 9 for side in above)[:-1]
        + "".join(f"{fmean(run['gap'] for run in side):8.2%} " for side in flat)[:-1]
        + "".join(f"{sum(run['proven'] for run in side):5}" for side in flat)
        + (f"{times[0] / times[1]:7.2f}" if times else "")
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit", nargs="?")
    parser.add_argument("data", type=Path, help="the folder of the benchmark sets")
    parser.add_argument("--without", action="append", default=[], metavar="ENGINE")
    parser.add_argument("--sets", nargs="+", default=["*"], metavar="GLOB")
    parser.add_argument("--files", type=int, default=2, help="of each set")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=3)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    if not (given.commit or given.without):
        parser.error("name a commit, or an engine to do without")
    with tempfile.TemporaryDirectory() as tree, tempfile.TemporaryDirectory() as generated:
        sides = [Side(ROOT), Side(checked_out(given.commit, Path(tree)) if given.commit else ROOT, given.without)]
        print(HEADER)
        for name, sample in all_sets(given.data, Path(generated)).items():
            if any(fnmatch(name, pattern) for pattern in given.sets):
                files, options = sample(given.files), {"time_limit": given.time_limit, "workers": given.workers}
                try:
                    print(line(name, files, compare(sides, files, given.seeds, options)), flush=True)
                except ValueError as error:
                    print(f"{name:24}{error}"[:120], flush=True)


if __name__ == "__main__":
    main()
