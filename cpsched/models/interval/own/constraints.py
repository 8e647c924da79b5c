"""A user's constraints, and the variables through which they reach the interval model."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, IntVar

from cpsched.errors import InputError
from cpsched.models.interval.formulation.facts import Facts, Placed
from cpsched.models.interval.formulation.model import IntervalModel
from cpsched.models.interval.formulation.variables import Expression
from cpsched.models.runner import new_solver, run_solver
from cpsched_heuristics.core.plant.tables import NONE
from cpsched_heuristics.core.stopping import Stoppable

Quantity = Literal["start", "end", "setup", "assigned"]
Handle = tuple[Quantity, int, int]  # with its operation, and its machine or NONE


class LazyCpModel(CpModel):
    """It holds only the user's part until something reads it whole, as a CpSolver of the user's own does."""

    def __init__(self, complete: Callable[[], None]) -> None:
        self._completions: list[Callable[[], None]] = []  # the constructor reads every property
        super().__init__()
        self._completions.append(complete)

    def _completed(self, read: Callable[[], Any]) -> Any:
        if self._completions:
            complete = self._completions.pop()
            try:
                complete()
            except InputError:
                self._completions.append(complete)
                raise
        return read()

    @property
    def proto(self) -> Any:
        return self._completed(lambda: self.model_proto)

    def model_stats(self) -> Any:
        return self._completed(super().model_stats)

    def export_to_file(self, file: str) -> Any:
        return self._completed(partial(super().export_to_file, file))

    def __deepcopy__(self, memo: Any) -> Any:
        return self.clone()


class OwnConstraints:
    def __init__(self, facts: Facts, cp: CpModel) -> None:
        self._facts, self.cp = facts, cp
        self.handles: dict[Handle, IntVar] = {}

    def variable(self, quantity: Quantity, operation: int, machine: int = NONE) -> IntVar:
        if (handle := (quantity, operation, machine)) not in self.handles:
            able = quantity != "assigned" or any(mode.machine == machine for mode in self._facts.modes(operation))
            most = int(able) if quantity == "assigned" else self._facts.latest_end
            self.handles[handle] = self.cp.new_int_var(0, most, "")
        return self.handles[handle]

    def copy(self) -> CpModel:
        """The constraints as they stand, to build on."""
        cp = CpModel()
        cp.proto.copy_from(self.cp.model_proto)
        cp.clear_objective()
        cp.clear_hints()
        return cp

    def attach(self, model: IntervalModel) -> None:
        """Make the user's variables equal to the model's, or to constants for what lies outside it."""
        placed = model.scope.placed
        for handle, variable in self.handles.items():
            quantity, operation, machine = handle
            value: Expression = _value(placed, handle)
            model.variables.suggest(variable.index, _value(placed, handle))
            if task := model.tasks.get(operation):
                value = task.on.get(machine, 0) if quantity == "assigned" else getattr(task, quantity)
            model.cp.add(model.cp.get_int_var_from_proto_index(variable.index) == value)

    def culprits(self, run: Stoppable, placed: Placed) -> set[int] | None:
        """Few operations that must differ from the plan for the constraints to hold; None if none were found.

        Raises ImpossibleError if the constraints contradict each other.
        """
        cp, stays = self.copy(), {}
        for handle, variable in self.handles.items():
            if handle[1] not in stays:
                stays[handle[1]] = cp.new_bool_var("")
                cp.add_hint(stays[handle[1]], True)
            same = cp.get_int_var_from_proto_index(variable.index) == _value(placed, handle)
            cp.add(same).only_enforce_if(stays[handle[1]])
        cp.maximize(sum(stays.values()))
        solver = new_solver(run)
        if (status := run_solver(run, solver, cp)) == cp_model.INFEASIBLE:
            raise ImpossibleError
        if status == cp_model.UNKNOWN:
            return None
        return {operation for operation, literal in stays.items() if not solver.value(literal)}

    def least(self, run: Stoppable, expression: cp_model.LinearExpr) -> int | None:
        """The least value that the constraints alone allow; None if that was not proven."""
        if run.stopped():
            return None
        cp, solver = self.copy(), new_solver(run.part(workers=1))
        cp.minimize(expression)
        return solver.value(expression) if run_solver(run, solver, cp) == cp_model.OPTIMAL else None

    def admit(self, run: Stoppable, placed: Placed) -> bool:
        cp = self.copy()
        for handle, variable in self.handles.items():
            cp.add(cp.get_int_var_from_proto_index(variable.index) == _value(placed, handle))
        in_time = placed.end.max() <= self._facts.latest_end
        return bool(in_time) and run_solver(run, new_solver(run), cp) in (cp_model.OPTIMAL, cp_model.FEASIBLE)


class ImpossibleError(Exception):
    """No plan keeps both the rules and the user's constraints."""


def _value(placed: Placed, handle: Handle) -> int:
    quantity, operation, machine = handle
    return int(placed.machine[operation] == machine if quantity == "assigned" else getattr(placed, quantity)[operation])
