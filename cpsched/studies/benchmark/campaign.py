"""Methods × seeds × files, saved run by run."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from os import PathLike
from typing import Any, NamedTuple

from cpsched.data.problem import AnyObjective, Problem
from cpsched.engine.options import Options
from cpsched.errors import InputError, quoted, suggestion
from cpsched.limits import MAX_JOBS
from cpsched.methods import find_method
from cpsched.studies.benchmark.folder import Instance, instances_in
from cpsched.studies.benchmark.pools import Maker, Pool, check_count, pool_for, workers_per_run
from cpsched.studies.benchmark.rows import ResultsFile, Row
from cpsched.studies.benchmark.summary import Benchmark
from cpsched.studies.benchmark.trial import Trial, failed

OnRow = Callable[[Row | None, int, int], None]


class PlannedRun(NamedTuple):
    row: Row
    make: Maker[Row]


def bench(
    folder: str | PathLike[str],
    *,
    methods: str | Sequence[str] = "auto",
    seeds: Iterable[int] = (0,),
    time_limit: float = 60,
    output: str | PathLike[str] | None = None,
    fresh: bool = False,
    files: str | Sequence[str] = (),
    unproven: bool = False,
    sample: int | None = None,
    reference: str | None = None,
    objective: AnyObjective | None = None,
    params: Mapping[str, Any] | None = None,
    hint: str | None = None,
    gap: float | None = None,
    stall: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    parallel: int | None = None,
    client: Any = None,
    on_row: OnRow | None = None,
) -> Benchmark:
    """Solve a folder's files with each method and seed, and compare with a column of its best.csv.

    Each row is added to the CSV file `output` as it finishes, and runs that it already holds are not repeated unless
    `fresh`. `files` are glob patterns for names. Runs take turns on all cores, unless `parallel` says how many go at
    once, or `client` is a Dask client or a scheduler's address. `on_row(row, done, total)` is called after each run,
    and once before the first with None. Ctrl-C returns what has finished, marked `interrupted`.
    """
    check_count("sample", sample, MAX_JOBS)
    seeds = list(dict.fromkeys(seeds)) if isinstance(seeds, Iterable) else []
    if not seeds:
        raise InputError("seeds: give a list of whole numbers, such as range(5).")
    for seed in seeds:
        Options(time_limit=time_limit, gap=gap or 0, stall=stall, iterations=iterations, workers=workers, seed=seed)
    _check_objective(objective)
    workers = int(workers_per_run(workers, parallel, client))
    given = {"objective": objective, "hint": hint, "gap": gap or None, "stall": stall, "iterations": iterations}
    options = _options_by_method([methods] if isinstance(methods, str) else methods, params or {}, given)

    instances = instances_in(folder, [files] if isinstance(files, str) else files, reference, unproven, sample)
    if objective is not None:  # best.csv is about the files' own objectives
        instances = [
            Instance(
                each.path, each.format, reference=each.reference if reference else None, infeasible=each.infeasible
            )
            for each in instances
        ]
    release, plan = version("cpsched"), []
    for instance in instances:
        blank = blank_row(instance, time_limit, workers)
        for method, chosen in options.items():
            text = json.dumps(chosen, sort_keys=True, default=float) if chosen else ""
            for seed in seeds:
                row = replace(blank, method=method, seed=int(seed), options=text, release=release)
                plan.append(PlannedRun(row, partial(Trial.of, row, instance, chosen)))
    with pool_for(client, parallel or 1, time_limit) as pool:
        rows, interrupted = carry_out(plan, pool, output, fresh, on_row)
    return Benchmark(rows, tuple(instances), reference or "best", interrupted)


def blank_row(instance: Instance, time_limit: float, workers: int) -> Row:
    return Row(
        file=instance.path.name,
        method="",
        seed=0,
        reference=instance.reference,
        time_limit=float(time_limit),
        workers=workers,
        digest=instance.digest(),
    )


def carry_out(
    plan: Sequence[PlannedRun], pool: Pool, output: str | PathLike[str] | None, fresh: bool, on_row: OnRow | None
) -> tuple[tuple[Row, ...], bool]:
    """The rows in the plan's order, and whether Ctrl-C cut it short. Runs that ended in an error are tried again."""
    results = None if output is None else ResultsFile(output)
    saved = {row.key: row for row in results.rows if not row.error} if results and not fresh else {}
    if results:
        results.prepare()
    done = {row.key: replace(saved[row.key], reference=row.reference) for row, _ in plan if row.key in saved}
    waiting = [run for run in plan if run.row.key not in done]
    report = on_row or (lambda *_: None)
    interrupted = False
    try:
        report(None, len(done), len(plan))
        with closing(pool.outcomes([run.make for run in waiting])) as outcomes:
            for index, outcome in outcomes:
                row = failed(waiting[index].row, outcome) if isinstance(outcome, Exception) else outcome
                if results:
                    results.add(row)
                done[row.key] = row
                report(row, len(done), len(plan))
    except KeyboardInterrupt:
        interrupted = len(done) < len(plan)
    return tuple(done[row.key] for row, _ in plan if row.key in done), interrupted


def _options_by_method(
    names: Sequence[str], params: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """What each method passes to solve. A parameter goes to every method that has it, the hint's included."""
    hinted = [] if given["hint"] is None else [find_method(given["hint"], role="hint")]
    options, known = {}, []
    for name in names or [""]:
        own: dict[str, Any] = {}
        for method in (*hinted, find_method(name)):
            takes = [parameter.name for parameter in method.parameters]
            settled = method.settle({key: value for key, value in params.items() if key in takes})
            own |= {key: value for key, value in settled.items() if key in params}
            known += takes
        options[name] = {key: value for key, value in {**given, "params": own or None}.items() if value is not None}
    for key in params:
        if key not in known:
            raise InputError(f"there is no parameter {quoted(key)} in {' or '.join(names)}. {suggestion(key, known)}")
    return options


def _check_objective(objective: AnyObjective | None) -> None:
    """Once now, rather than as an error in every row."""
    Problem.from_arrays([[1]]).with_objective(objective)
