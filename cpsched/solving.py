"""The entry point: problem in, checked result out."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from cpsched.assembly import assemble, finishing_seconds
from cpsched.errors import InputError, quoted
from cpsched.hints import orders_from_hint
from cpsched.methods import find_method
from cpsched.options import available_cores, check_options
from cpsched.problem import Problem
from cpsched.result import Progress, Result, placements
from cpsched.supervisor import Supervisor
from cpsched.ticks import to_shop
from cpsched.timetable import timetable
from cpsched_heuristics.bounds.quick import quick_bound
from cpsched_heuristics.clock import Clock
from cpsched_heuristics.dispatch import dispatch
from cpsched_heuristics.run import Incumbent, Run, StoppingRules
from cpsched_heuristics.shop import stage_count

_HINT_METHOD_SHARE = 0.25  # of the time limit, at most


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    objective: str | Mapping[str, float] | None = None,
    time_limit: float = 60,
    gap: float = 0,
    stall: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    hint: Result | Mapping[str, Any] | Sequence[Any] | PathLike[str] | str | None = None,
    params: Mapping[str, Any] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    on_compile: Callable[[], object] | None = None,
) -> Result:
    """Return a checked schedule, and a proven bound on the best objective.

    The solve stops at a proof, after `time_limit` seconds, at a relative `gap`, after `stall` seconds without a better
    schedule, after `iterations`, or on Ctrl-C. `hint` is an earlier schedule or a method's name; the answer is never
    worse than it. `params` are the method's own settings. `on_progress` hears of each better objective or bound, and
    `on_compile` of the one-off compilation, which the time limit leaves out; both are called in this thread.
    """
    clock = Clock()
    if not isinstance(problem, Problem):
        raise InputError(f"problem: {quoted(problem)} is not a Problem. Use cpsched.read or Problem.model_validate.")
    if not isinstance(params or {}, Mapping):
        raise InputError(f"params: {quoted(params)} is not a map. Give names and values in a dict.")
    for name, callback in (("on_progress", on_progress), ("on_compile", on_compile)):
        if callback is not None and not callable(callback):
            raise InputError(f"{name}: {quoted(callback)} cannot be called. Give a function.")
    check_options(time_limit, gap, stall, iterations, workers, seed)
    problem = problem.with_objective(objective)
    shop, scale = to_shop(problem)
    chosen = find_method(method, shop)
    hint_method = find_method(hint, shop, "hint") if isinstance(hint, str) else None
    hinted = None if hint is None or hint_method else placements(hint, problem)
    # A parameter that only the hint's method knows is meant for it.
    hint_names = {each.name for each in hint_method.parameters} if hint_method else set()
    own_names = {each.name for each in chosen.parameters}
    given = dict(params or {})
    settings = chosen.settle({name: given[name] for name in given if name in own_names or name not in hint_names})
    hint_settings = hint_method.settle({name: given[name] for name in hint_names & set(given)}) if hint_method else {}

    rules = StoppingRules(
        time_limit=float(time_limit) - finishing_seconds(len(problem.jobs) * stage_count(shop), float(time_limit)),
        gap=float(gap),
        stall=stall,
        iterations=None if iterations is None else int(iterations),
        cost_offset=float(scale.offset / scale.unit),
    )
    supervisor = Supervisor(scale, on_progress, on_compile)
    workers = int(workers or available_cores())
    run = Run(shop, rules, seed=int(seed), workers=workers, clock=clock, on_change=supervisor.report)
    finalists: list[Incumbent | None] = []

    def work() -> None:
        run.raise_bound(quick_bound(shop), "simple bound")
        if hinted is not None:
            run.offer(orders_from_hint(scale.layout, shop, hinted), "hint")
        elif hint_method:
            hint_method.execute(run.part(_HINT_METHOD_SHARE * run.remaining()), hint_settings)
        if not scale.exact:
            finalists.append(run.incumbent)  # rounding could hide that the hint is a hair better
        if run.incumbent is None or not run.stopped():
            chosen.execute(run.part(), settings)
        if run.incumbent is None:
            run.offer(dispatch(shop), "dispatch")

    supervisor.supervise(run, work)
    stopped_by = run.stop_reason() or ("finished" if iterations is None else "iterations")
    timed = [(timetable(scale.layout, each.orders), each.source) for each in (run.incumbent, *finalists) if each]
    table, found_by = min(timed, key=lambda pair: pair[0].objective)
    result = assemble(
        scale, table, run.bound, method, found_by=found_by, proved_by=run.bound_source, stopped_by=stopped_by
    )
    return result.model_copy(update={"seconds": clock.elapsed()})
