"""Solves a list of problems side by side."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from os import PathLike
from typing import Any, Literal, overload

from cpsched.data.problem import Problem
from cpsched.data.result import Result
from cpsched.engine.machine import available_cores
from cpsched.engine.options import CALLBACKS, Options
from cpsched.errors import InputError, quoted
from cpsched.formats import read
from cpsched.studies.benchmark.pools import check_count, pool_for, workers_per_run

Problems = Iterable[Problem | str | PathLike[str]]


@overload
def solve_many(problems: Problems, *, return_errors: Literal[False] = False, **options: Any) -> list[Result]: ...
@overload
def solve_many(problems: Problems, *, return_errors: bool, **options: Any) -> list[Result | Exception]: ...
def solve_many(
    problems: Problems, *, return_errors: bool = False, client: Any = None, parallel: int | None = None, **options: Any
) -> list[Any]:
    """A result for each problem or file, in the order given. `options` are those of `solve`, and apply to each.

    The runs share this machine's cores, `parallel` at a time; or the threads of `client`, a Dask client or a
    scheduler's address. A run whose process dies is repeated. The first run that fails for good raises its error,
    whose `results` has those that had finished, and None for the others. With `return_errors`, the error takes the
    place of its result, and the others go on.
    """
    if isinstance(problems, Problem | str | Mapping) or not isinstance(problems, Iterable):
        raise InputError(f"problems: {quoted(problems)} is not a list. Give a list of problems or of files.")
    check_count("workers", options.get("workers"))
    time_limit = Options(time_limit=options.get("time_limit", Options.time_limit)).time_limit
    for name in (*CALLBACKS, "cancel"):
        if options.get(name) is not None:
            raise InputError(f"{name}: runs in other processes cannot reach it. Leave it out, or use solve.")

    problems = list(problems)
    outcomes: dict[int, Result | Exception] = {}
    loaded: dict[int, Problem] = {}

    def fail(index: int, error: Exception) -> None:
        if isinstance(error, InputError):
            error = error.within(f"problem {index + 1}")
        else:
            error.add_note(f"While solving problem {index + 1}.")
        if not return_errors:
            error.results = [outcomes.get(each) for each in range(len(problems))]  # type: ignore[attr-defined]
            raise error from None
        outcomes[index] = error

    for index, problem in enumerate(problems):
        try:
            loaded[index] = _loaded(problem).with_objective(options.get("objective"))
        except InputError as error:
            fail(index, error)
    if parallel is None and client is None:
        parallel = max(1, min(len(loaded), available_cores() // (options.get("workers") or 1)))
    options["workers"] = workers_per_run(options.get("workers"), parallel, client)
    indices = list(loaded)
    makers = [partial(partial, _solve, problem, options) for problem in loaded.values()]
    with pool_for(client, parallel or 1, time_limit) as pool, closing(pool.outcomes(makers)) as finished:
        for place, outcome in finished:
            index = indices[place]
            if isinstance(outcome, Exception):
                fail(index, outcome)
            else:
                outcomes[index] = Result.model_validate(outcome).for_problem(loaded[index])
    return [outcomes[index] for index in sorted(outcomes)]


def _loaded(problem: object) -> Problem:
    if isinstance(problem, str | PathLike):
        return read(problem)
    if not isinstance(problem, Problem):
        raise InputError(f"{quoted(problem)} is not a Problem. Give one, or the path of a file.")
    return problem


def _solve(problem: Problem, options: Mapping[str, Any]) -> dict[str, Any]:
    from cpsched.api.solving import solve  # only the workers need Numba

    return solve(problem, **options).to_dict()  # the document, so that the problem does not travel back
