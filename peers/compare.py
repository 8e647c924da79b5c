"""cpsched and PyJobShop on the same files, cores and time limit. Run it as `python -m peers.compare FOLDER...`."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from statistics import fmean

from cpsched import InputError, bench
from cpsched.cli.terminal import figure, note, say, table
from cpsched.studies.benchmark.campaign import PlannedRun, blank_row, carry_out
from cpsched.studies.benchmark.pools import LocalPool
from cpsched.studies.benchmark.rows import Row, distance
from peers.trial import PyJobShopTrial

Pair = tuple[Row, Row]


def compare(folder: Path, arguments: argparse.Namespace) -> list[Pair]:
    """cpsched's row and PyJobShop's for each file. They run one after the other, never at once."""
    output = arguments.output / f"{folder.resolve().name}.csv"
    ours = bench(
        folder,
        time_limit=arguments.time_limit,
        workers=arguments.workers,
        sample=arguments.sample,
        files=arguments.files or (),
        output=output,
        fresh=arguments.fresh,
        on_row=_report,
    )
    if ours.interrupted:
        raise KeyboardInterrupt
    plan, guards = [], {"memory_gb": arguments.memory}
    for instance in ours.instances:
        row = blank_row(instance, arguments.time_limit, ours.rows[0].workers)
        row = replace(row, method="pyjobshop", release=version("pyjobshop"))
        plan.append(PlannedRun(row, partial(PyJobShopTrial.of, row, instance, guards)))
    pool = LocalPool(patience=arguments.time_limit + arguments.grace, attempts=1)
    theirs, interrupted = carry_out(plan, pool, output, arguments.fresh, _report)
    if interrupted:
        raise KeyboardInterrupt
    return list(zip(ours.rows, theirs, strict=True))


def _report(row: Row | None, done: int, total: int) -> None:
    if row:
        outcome = row.error or ("no schedule" if row.objective is None else f"{figure(row.objective)}, {row.status}")
        note(f"{row.method} {done}/{total} {row.file}: {outcome}")


def verdict(ours: Row, theirs: Row) -> int:
    """-1 if cpsched is better, 0 for a tie, 1 if it is worse. Any schedule beats none."""
    if ours.objective is None or theirs.objective is None:
        return (ours.objective is None) - (theirs.objective is None)
    difference = distance(ours.objective, theirs.objective)
    return (difference > 0) - (difference < 0)


def _line(name: str, pairs: Sequence[Pair]) -> list[str]:
    verdicts = [verdict(*pair) for pair in pairs]
    excess = [distance(b.objective, a.objective) for a, b in pairs if a.objective and b.objective is not None]
    return [
        name,
        *map(str, (len(pairs), *map(verdicts.count, (-1, 0, 1)), sum(b.objective is None for _, b in pairs))),
        f"{fmean(excess):+.1%}" if excess else "-",
        " / ".join(str(sum(row.status == "optimal" for row in rows)) for rows in zip(*pairs, strict=True)),
    ]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m peers.compare", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each run (default: 10)")
    parser.add_argument("--workers", type=int, help="cores for each run (default: all)")
    parser.add_argument("--sample", type=int, help="files from each folder, evenly spaced (default: all)")
    parser.add_argument("--files", action="append", help="a glob pattern for file names")
    parser.add_argument("--output", type=Path, default=Path("peer-results"), help="a folder for the CSV files")
    parser.add_argument("--fresh", action="store_true", help="repeat the runs that are already saved")
    parser.add_argument("--grace", type=float, default=50, help="seconds past the limit until PyJobShop is killed")
    parser.add_argument("--memory", type=float, default=8, help="PyJobShop's most address space, in GB")
    arguments = parser.parse_args(argv)
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
        results = {folder.resolve().name: compare(folder, arguments) for folder in arguments.folders}
    except (InputError, OSError) as error:
        note(str(error))
        return 2
    except KeyboardInterrupt:
        return 130
    every = [pair for pairs in results.values() for pair in pairs]
    headers = ["folder", "files", "better", "tied", "worse", "PyJobShop none", "PyJobShop above", "proofs"]
    say(table(headers, [*(_line(name, pairs) for name, pairs in results.items()), _line("all", every)]))
    for _, theirs in every:
        if theirs.error:
            say(f"PyJobShop failed on {theirs.file}: {theirs.error}")
    losses = [(ours, theirs) for ours, theirs in every if verdict(ours, theirs) > 0]
    for ours, theirs in losses:
        say(f"cpsched is worse on {ours.file}: {ours.error or ours.objective} against {theirs.objective}")
    return 1 if losses else 0


if __name__ == "__main__":
    sys.exit(main())
