"""Measures how long large order books with a table of rates take to read."""

import random
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import cpsched
from cpsched.sheets.cells.workbooks import Page
from cpsched.sheets.problems.writing import write_pages

MACHINES = [f"Line {number}" for number in range(1, 21)]
FAMILIES = [f"F{number}" for number in range(20)]
START = date(2027, 3, 1)


def write_book(orders: int, path: Path) -> None:
    draw, items = random.Random(1), [f"I{number}" for number in range(orders // 25)]
    jobs = [
        (
            f"PO-{number}",
            f"C{number % 500}",
            draw.choice(items),
            draw.randrange(1, 5000),
            START + timedelta(number % 300),
        )
        for number in range(orders)
    ]
    rates = [(item, machine, draw.randrange(100, 900)) for item in items for machine in draw.sample(MACHINES, 10)]
    changeovers = [(family, *(draw.randrange(60) for _ in FAMILIES)) for family in FAMILIES]
    pages = [
        Page("Orders", [("Order", "Customer", "Item", "Quantity", "Due date"), *jobs]),
        Page("Products", [("Item", "Family"), *((item, draw.choice(FAMILIES)) for item in items)]),
        Page("Rates", [("Item", "Line", "Pcs/h"), *rates]),
        Page("Changeovers", [("From", *FAMILIES), *changeovers]),
    ]
    write_pages(pages, path)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for orders in (5_000, 50_000):
            write_book(orders, path := Path(scratch) / f"{orders}.xlsx")
            began = time.process_time()
            problem = cpsched.read(path, start=str(START), on_note=lambda _: None)
            print(f"{len(problem.jobs):,} orders: {time.process_time() - began:.1f} s")


if __name__ == "__main__":
    main()
