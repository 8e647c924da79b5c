"""Ends solves with SIGTERM, SIGHUP and SIGKILL at random moments, and checks the JSON and the workbook that they leave.

.venv/bin/python scripts/trials/signals.py [--trials 50] [--at-once 2] [--problem FILE]
"""

import argparse
import random
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cpsched

SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGKILL)
KILL_SURVIVED_FROM = 15  # seconds after the command starts
LATEST = {signal.SIGTERM: 14, signal.SIGHUP: 14, signal.SIGKILL: 22}  # seconds after the first schedule


def trial(source, problem, number, delay):
    """What went wrong, if anything."""
    with tempfile.TemporaryDirectory() as folder:
        plans = [Path(folder, "plan.json"), Path(folder, "plan.xlsx")]
        command = [sys.executable, "-m", "cpsched", "solve", source, "--time-limit", "120"]
        command += [argument for plan in plans for argument in ("-o", plan)]
        began = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            next((line for line in process.stderr if b"objective" in line), None)
            time.sleep(delay)
            if number == signal.SIGHUP:
                process.stderr.close()  # as its terminal has gone
            process.send_signal(number)
            age = time.monotonic() - began
        killed = number == signal.SIGKILL
        faults = [] if process.returncode == (-number if killed else 128 + number) else [f"exit {process.returncode}"]
        for plan in plans:
            if plan.exists():
                faults += plan_faults(problem, plan)
            elif not killed or age >= KILL_SURVIVED_FROM:
                faults.append(f"no {plan.name}")
        saved = sum(plan.exists() for plan in plans)
        print(f"{number.name} at {age:4.1f} s: {saved} plans, {'; '.join(faults) or 'as promised'}", flush=True)
        return faults


def plan_faults(problem, plan):
    try:
        return [] if cpsched.check(problem, plan).ok else [f"{plan.name} has violations"]
    except cpsched.InputError as error:
        return [f"torn: {error}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--at-once", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--problem", help="one that takes over 25 s to prove; 200 jobs on 10 machines by default")
    options = parser.parse_args()
    rng = random.Random(options.seed)
    moments = [(number := SIGNALS[each % 3], rng.uniform(0, LATEST[number])) for each in range(options.trials)]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.at_once) as threads:
        source = options.problem or Path(scratch, "orders.json")
        if not options.problem:
            cpsched.generate("vallada", jobs=200, machines=10, seed=1).write(source)
        problem = cpsched.read(source)
        failed = sum(map(bool, threads.map(lambda moment: trial(source, problem, *moment), moments)))
    print(f"{options.trials - failed} of {options.trials} trials went as promised.")
    sys.exit(bool(failed))
