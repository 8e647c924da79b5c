"""Runs CP-SAT under a solve's stopping rules."""

import contextvars
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from ortools.sat.python import cp_model

from cpsched_heuristics.core.stopping import Stoppable

_POLL_SECONDS = 0.01
_PATIENCE_SECONDS = 1.0  # after a stop; CP-SAT has been seen to take ten

Solution = cp_model.CpSolverSolutionCallback


class _Solve(cp_model.CpSolverSolutionCallback):
    """One call of CP-SAT on a thread of its own, so that one which does not heed a stop can be left behind."""

    def __init__(
        self,
        solver: cp_model.CpSolver,
        on_solution: Callable[[Solution], None],
        on_bound: Callable[[float], None] | None,
    ) -> None:
        super().__init__()
        self._solver, self._on_solution = solver, on_solution
        solver.best_bound_callback = on_bound and partial(self._relay, on_bound)
        self._relaying, self._left = threading.RLock(), False
        self.status, self.finished = cp_model.UNKNOWN, threading.Event()
        self.error: BaseException | None = None

    def run(self, model: cp_model.CpModel) -> None:
        try:
            self.status = self._solver.solve(model, self)
            if self.status == cp_model.MODEL_INVALID and not model.validate():
                # Presolve writes a sum's terms into the objective, and only then sees that they could overflow.
                self._solver.parameters.cp_model_presolve = False
                self.status = self._solver.solve(model, self)
        except BaseException as error:
            self.error = error
        finally:
            self.finished.set()

    def on_solution_callback(self) -> None:
        self._relay(self._on_solution, self)

    def _relay(self, callback: Callable[[Any], None], news: object) -> None:
        with self._relaying:
            try:
                if not self._left:
                    callback(news)
            except BaseException as error:  # it must not unwind through CP-SAT's threads
                self.error = error

    def leave_behind(self) -> None:
        """It calls back no more. The process still waits for it at exit, which would otherwise crash it."""
        with self._relaying:
            self._left = True
        threading.Thread(target=self._see_out, name="cpsched, stopping CP-SAT", daemon=False).start()

    def _see_out(self) -> None:
        while not self.finished.wait(_POLL_SECONDS):
            self._solver.stop_search()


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
    solve, patience = _Solve(solver, on_solution, on_bound), _PATIENCE_SECONDS / _POLL_SECONDS
    thread = threading.Thread(target=contextvars.copy_context().run, args=(solve.run, model), daemon=True)
    thread.start()
    try:
        while patience > 0 and not solve.finished.wait(_POLL_SECONDS):
            if solve.error or run.stopped() or give_up():
                solver.stop_search()  # a request is lost if it comes before the search has begun, so it is repeated
                patience -= 1
    finally:
        if finished := solve.finished.is_set():
            thread.join()
        else:
            solve.leave_behind()
    if solve.error:
        raise solve.error
    status = solve.status if finished else cp_model.UNKNOWN
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {model.validate() or solver.solution_info()}")
    return status
