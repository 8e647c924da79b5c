"""Write a random order book in 40 families, on machines of three speeds, for the plant-scale benchmarks.

python scripts/order_book.py 100000 100 orders.json [SEED]
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

_FAMILIES = 40
_RELEASE_SPAN = 35  # times the orders a machine; about 70% of the makespan


def order_book(orders: int, machines: int, seed: int = 0) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    span = _RELEASE_SPAN * orders // machines
    ranges = ((10, 120), (0, _FAMILIES - 1), (0, span), (200, 200 + span), (1, 5))
    columns = [random.integers(lowest, highest, orders, endpoint=True).tolist() for lowest, highest in ranges]
    speeds = random.choice([1, 1.25, 2], machines).tolist()
    times = random.integers(10, 90, (_FAMILIES, _FAMILIES), endpoint=True)
    np.fill_diagonal(times, 0)
    return {
        "version": 1,
        "machines": [{"id": f"M{number}", "speed": speed} for number, speed in enumerate(speeds, 1)],
        "jobs": [
            {
                "id": f"order-{number}",
                "processing": work,
                "family": f"F{family}",
                "release": release,
                "due": release + allowance,
                "weight": weight,
            }
            for number, (work, family, release, allowance, weight) in enumerate(zip(*columns, strict=True))
        ],
        "setups": [{"keys": [f"F{family}" for family in range(_FAMILIES)], "times": times.tolist()}],
    }


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    book = order_book(int(sys.argv[1]), int(sys.argv[2]), *map(int, sys.argv[4:]))
    Path(sys.argv[3]).write_text(json.dumps(book), encoding="utf-8")
