"""Runs CP-SAT under a solve's stopping rules."""

import threading
from collections.abc import Callable

from ortools.sat.python import cp_model

from cpsched_heuristics.stopping import Stoppable

_POLL_SECONDS = 0.01

Solution = cp_model.CpSolverSolutionCallback


class _SolutionRelay(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Solution], None]) -> None:
        super().__init__()
        self._on_solution = on_solution
        self.error: BaseException | None = None

    def on_solution_callback(self) -> None:
        try:
            self._on_solution(self)
        except BaseException as error:  # it must not unwind through CP-SAT's threads
            self.error = error
            self.stop_search()


def new_solver(run: Stoppable) -> cp_model.CpSolver:
    """A solver with the settings that every model needs; callers may add their own."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = run.workers
    solver.parameters.random_seed = run.seed % 2**31
    solver.parameters.catch_sigint_signal = False  # its handler breaks Python's, and aborts off the main thread
    solver.parameters.absolute_gap_limit = 0  # or OPTIMAL would not be a proof
    solver.parameters.presolve_inclusion_work_limit = 0  # has given a wrong OPTIMAL with coefficients above 2³¹
    return solver


def run_solver(
    run: Stoppable,
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    on_solution: Callable[[Solution], None] = lambda _: None,
    on_bound: Callable[[float], None] | None = None,
    give_up: Callable[[], bool] = lambda: False,
) -> cp_model.CpSolverStatus:
    """Solve until done, until `run` stops, or until `give_up()`. The caller decides what the status proves."""
    if run.stopped():
        return cp_model.UNKNOWN
    solver.best_bound_callback = on_bound
    relay, finished = _SolutionRelay(on_solution), threading.Event()

    def watch() -> None:
        # A request to stop is lost if it comes before the search has begun, so it is repeated.
        while not finished.wait(_POLL_SECONDS):
            if run.stopped() or give_up():
                solver.stop_search()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        status = solver.solve(model, relay)
    finally:
        finished.set()
        watcher.join()
    if relay.error:
        raise relay.error
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {model.validate() or solver.solution_info()}")
    return status
