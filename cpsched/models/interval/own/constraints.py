"""A user's constraints, and the variables through which they reach the interval model."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Literal

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, IntVar

from cpsched.errors import InputError
from cpsched.models.interval.formulation.facts import Facts
from cpsched.models.interval.formulation.model import IntervalModel
from cpsched.models.interval.formulation.placed import Placed
from cpsched.models.runner import new_solver, run_solver
from cpsched_heuristics.core.plant.tables import NONE
from cpsched_heuristics.core.stopping import Stoppable

Quantity = Literal["start", "end", "setup", "option"]
Handle = tuple[Quantity, int, int]  # with its operation, and for a literal the option; else NONE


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
        self._combined: dict[object, IntVar] = {}

    def variable(self, quantity: Quantity, operation: int, option: int = NONE) -> IntVar:
        if (handle := (quantity, operation, option)) not in self.handles:
            self.handles[handle] = self.cp.new_int_var(0, 1 if quantity == "option" else self._facts.latest_end, "")
        return self.handles[handle]

    def combined(self, quantity: Quantity, handles: Sequence[tuple[int, int]]) -> IntVar:
        """Of several operations or options: the first start, the last end, all setups, or whether any is taken."""
        variables = [self.variable(quantity, *each) for each in handles]
        if len(variables) == 1:
            return variables[0]
        if (name := (quantity, *handles)) not in self._combined:
            most = min(1, len(variables)) if quantity == "option" else len(variables) * self._facts.latest_end
            self._combined[name] = result = self.cp.new_int_var(0, most, "")
            if quantity == "setup":
                self.cp.add(result == sum(variables))
            elif variables:
                (self.cp.add_min_equality if quantity == "start" else self.cp.add_max_equality)(result, variables)
        return self._combined[name]

    def _values(self, placed: Placed) -> Iterator[tuple[int, IntVar, int]]:
        """Each variable that the plan settles, with its operation. The times of what is left out may be anything."""
        for (quantity, operation, option), variable in self.handles.items():
            if quantity == "option":
                yield operation, variable, int(placed.plan.option[operation] == option)
            elif quantity == "setup" or not placed.left_out[operation]:
                yield operation, variable, int(getattr(placed, quantity)[operation])

    def copy(self) -> CpModel:
        """The constraints as they stand, to build on."""
        cp = CpModel()
        cp.proto.copy_from(self.cp.model_proto)
        cp.clear_objective()
        cp.clear_hints()
        return cp

    def attach(self, model: IntervalModel) -> None:
        """Make the user's variables equal to the model's, or to constants for what lies outside it."""
        variables = model.variables
        for operation, variable, value in self._values(model.scope.placed):
            variables.suggest(variable.index, value)
            if operation not in model.tasks:
                model.cp.add(model.cp.get_int_var_from_proto_index(variable.index) == value)
        for (quantity, operation, option), variable in self.handles.items():
            if (task := model.tasks.get(operation)) is None:
                continue
            own = model.cp.get_int_var_from_proto_index(variable.index)
            if quantity == "option":
                literals = {way.option: literal for way, literal in task.picks}
                model.cp.add(
                    own == (task.left_out if option == model.scope.optional.get(operation) else literals.get(option, 0))
                )
            elif quantity == "setup":
                variables.add_if(
                    variables.opposite(variables.any_of([join.literal for join in task.joins])), own == task.setup
                )
                for join in task.joins:
                    variables.add_if(join.literal, own == join.leader.setup)
            else:
                variables.add_if(task.done, own == getattr(task, quantity))

    def culprits(self, run: Stoppable, placed: Placed) -> set[int] | None:
        """Few operations that must differ from the plan for the constraints to hold; None if none were found.

        Raises ImpossibleError if the constraints contradict each other.
        """
        cp, stays = self.copy(), {}
        for operation, variable, value in self._values(placed):
            if operation not in stays:
                stays[operation] = cp.new_bool_var("")
                cp.add_hint(stays[operation], True)
            cp.add(cp.get_int_var_from_proto_index(variable.index) == value).only_enforce_if(stays[operation])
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
        for _, variable, value in self._values(placed):
            cp.add(cp.get_int_var_from_proto_index(variable.index) == value)
        in_time = placed.end.max() <= self._facts.latest_end
        return bool(in_time) and run_solver(run, new_solver(run), cp) in (cp_model.OPTIMAL, cp_model.FEASIBLE)


class ImpossibleError(Exception):
    """No plan keeps both the rules and the user's constraints."""
