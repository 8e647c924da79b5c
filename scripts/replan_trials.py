"""Trials of `replan`: order books after one piece of news, and seeded weeks of ten replans."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import cpsched

DAY = 1440
NOW = DAY + 240  # Tuesday 10:00, in a book that starts on Monday 06:00


def news(book: cpsched.Problem, plan: cpsched.Result) -> Iterator[tuple[str, cpsched.Problem, int]]:
    """Each with the most changes that it may cause."""
    yield "no news", book, 25
    usual = next(job for job in book.jobs if not job.after and job.deadline is None)
    rush = usual.model_copy(update={"id": "rush", "release": NOW, "due": NOW + DAY * 3 // 2, "weight": 5})
    yield "rush order", book.add(rush), 25
    for machine in {machine.stage: machine.id for machine in book.machines}.values():
        today = sum(op.machine == machine and op.end > DAY and op.start < 2 * DAY for op in plan.operations)
        yield f"{machine} down", book.add(cpsched.Calendar(on=[machine], closed=[(NOW, NOW + 360)])), 3 * today


def try_book(path: Path, arguments: argparse.Namespace) -> bool:
    book, is_met = cpsched.read(path), True
    plan = arguments.plan or cpsched.solve(book, time_limit=arguments.planning)
    before = cpsched.check(book, plan).result
    assert before is not None
    print(f"{path.name}: {before.metrics['weighted_tardiness']:g} late, {before.metrics['total_setup']:g} changeovers")
    for name, today, most in news(book, before):
        result = cpsched.replan(today, before, NOW, time_limit=arguments.time_limit, workers=arguments.workers)
        late, setup = (result.metrics[each] - before.metrics[each] for each in ("weighted_tardiness", "total_setup"))
        changes, repair = len(result.changes or ()), result.repair
        assert repair is not None
        gain = repair.objective - result.objective + (result.change_cost or 0) * (repair.changes - changes)
        is_met &= changes <= most and (gain >= 0 or not repair.keeps_rules)
        print(
            f"  {name}: {changes} changes (at most {most}), lateness {late:+g}, changeovers "
            f"{setup / before.metrics['total_setup']:+.1%}, {len(result.violations)} broken rules, {gain:g} better "
            f"than the repair with its {repair.changes} changes, {result.seconds:.1f} s"
        )
    return is_met


def try_weeks(first: int, end: int, has_processes: bool) -> bool:
    sys.path.insert(0, str(Path(__file__).parent.parent))
    weeks = import_module("tests.support.process_weeks" if has_processes else "tests.support.weeks")
    with tempfile.TemporaryDirectory() as folder:
        faults = []
        for seed in range(first, end):
            try:
                faults += weeks.faults_of_week(seed, Path(folder))
            except Exception as error:
                faults.append(f"week {seed}: {error!r}")
    print(*faults, f"{end - first} weeks, {len(faults)} faults", sep="\n")
    return not faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("books", nargs="*", type=Path, help="problems in minutes from Monday 06:00")
    parser.add_argument("--plan", type=Path, help="Monday's plan, if there is one book")
    parser.add_argument("--planning", type=float, default=20, help="seconds for Monday's plan")
    parser.add_argument("--time-limit", type=float, default=5, help="seconds for each replan")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--weeks", type=int, nargs=2, metavar=("FIRST", "END"), help="a range of seeds")
    parser.add_argument("--processes", action="store_true", help="weeks with costs and processes")
    arguments = parser.parse_args()
    outcomes = [try_book(path, arguments) for path in arguments.books]
    raise SystemExit(
        not all(
            [*outcomes, not arguments.weeks or try_weeks(arguments.weeks[0], arguments.weeks[1], arguments.processes)]
        )
    )
