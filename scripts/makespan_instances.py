"""Writes problems like those of `data/identical`, for `cpsched bench`.

python3 scripts/makespan_instances.py FOLDER [SEED]

Each has 50 jobs on 3 to 8 identical machines, with processing 1–50, setups 1–25, and releases from 0 to 60% of a
machine's share of the processing.
"""

import json
import random
import sys
from pathlib import Path
from typing import Any


def identical(jobs: int, machines: int, seed: int) -> dict[str, Any]:
    rng = random.Random(f"identical {jobs} {machines} {seed}")
    times = [rng.randint(1, 50) for _ in range(jobs)]
    latest = int(0.6 * sum(times) / machines)
    return {
        "version": 1,
        "machines": [{"id": f"M{number + 1}"} for number in range(machines)],
        "jobs": [
            {"id": f"J{number + 1}", "processing": time, "release": rng.randint(0, latest)}
            for number, time in enumerate(times)
        ],
        "setups": [
            {"times": [[rng.randint(1, 25) * (row != column) for column in range(jobs)] for row in range(jobs)]}
        ],
    }


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder, first = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) == 3 else 1
    folder.mkdir(parents=True, exist_ok=True)
    for machines in range(3, 9):
        for seed in (first, first + 1):
            (folder / f"50x{machines}_{seed}.json").write_text(
                json.dumps(identical(50, machines, seed)), encoding="utf-8"
            )
