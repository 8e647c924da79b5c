"""The entry point: problem in, checked result out."""

from collections.abc import Callable, Mapping
from typing import Any

from cpsched.api.arguments import AnySchedule, as_hint, as_problem
from cpsched.data.problem import AnyObjective, Problem
from cpsched.data.result import Placements, Progress, Result
from cpsched.engine.assembly import Replan
from cpsched.engine.checkpoints import Checkpoints
from cpsched.engine.clock import SolveClock
from cpsched.engine.options import Flag, Options
from cpsched.engine.supervisor import Supervisor
from cpsched.errors import InputError, warn_of_failure
from cpsched.methods.attempt import Attempt


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    objective: AnyObjective | None = None,
    time_limit: float = 60,
    gap: float = 0,
    stall: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    hint: AnySchedule | str | None = None,
    params: Mapping[str, Any] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    on_compile: Callable[[], object] | None = None,
    on_compile_progress: Callable[[float], object] | None = None,
    on_checkpoint: Callable[[Result], object] | None = None,
    cancel: Flag | None = None,
) -> Result:
    """Return a checked schedule, and a proven bound on the best objective.

    The solve stops at a proof, after `time_limit` seconds, at a relative `gap`, after `stall` seconds without a better
    schedule, after `iterations`, on Ctrl-C, or when any thread sets the event `cancel`. `hint` is an earlier schedule
    or a method's name; the answer is never worse than it. `params` are the method's own settings.

    `on_progress` hears of each better objective or bound, `on_checkpoint` gets the best result so far every few
    seconds of a long solve. A first solve compiles what it needs, on top of the time limit: `on_compile` hears that
    this begins, and `on_compile_progress` the share that is done. All are called in this thread.
    """
    options = Options(
        method=method,
        time_limit=time_limit,
        gap=gap,
        stall=stall,
        iterations=iterations,
        workers=workers,
        seed=seed,
        params=params,
        on_progress=on_progress,
        on_compile=on_compile,
        on_compile_progress=on_compile_progress,
        on_checkpoint=on_checkpoint,
        cancel=cancel,
    )
    clock = SolveClock(options)
    problem = as_problem(problem).with_objective(objective)
    return Solving(problem, as_hint(hint, problem), options, clock).result()


class Solving:
    """An attempt under supervision: the caller's thread keeps the callbacks and Ctrl-C."""

    def __init__(
        self,
        problem: Problem,
        hint: Placements | str | None,
        options: Options,
        clock: SolveClock,
        replan: Replan | None = None,
    ) -> None:
        self._options, self._supervisor = options, Supervisor(options, clock)
        with self._supervisor.compiling():
            self.attempt = Attempt(problem, hint, options, clock, self._supervisor.report, replan)

    def repair(self) -> None:
        """Only the first step of a replan."""
        self._supervisor.supervise(self.attempt.run, self.attempt.make_repair, engines=self.attempt.engines)

    def result(self) -> Result:
        attempt, options, supervisor = self.attempt, self._options, self._supervisor
        on_checkpoint = options.on_checkpoint
        attend = Checkpoints(attempt.run, attempt.result, on_checkpoint).attend if on_checkpoint else lambda: None
        with supervisor.compiling():
            try:
                supervisor.supervise(attempt.run, attempt.work, attend, attempt.engines)
            except Exception as error:
                if error is not supervisor.error or isinstance(error, InputError) or attempt.run.improved_at() is None:
                    raise
                warn_of_failure(f"method {options.method}", error, "The result is the best schedule until then")
                return attempt.result().model_copy(update={"stopped_by": "error"})
            return attempt.result()
