"""A CP-SAT model whose every variable is made together with its hint, so that the hint is always complete."""

from collections.abc import Sequence
from typing import cast

from ortools.sat.python.cp_model import BoundedLinearExpression, CpModel, FlatIntExpr, IntervalVar, IntVar, LinearExpr

Expression = LinearExpr | int


class Variables:
    """They come after those that `cp` already has."""

    def __init__(self, cp: CpModel | None = None) -> None:
        self.cp = CpModel() if cp is None else cp
        # A constraint that is plainly true would make CP-SAT's own constant later on, and without a hint.
        self.true = self.cp.new_constant(1)
        self._first = len(self.cp.proto.variables)
        self.hints, self._highest = [0] * self._first, [1] * self._first
        self._suggested: list[int] = []
        self.suggest(self.true.index, 1)
        self.zero = self.integer(0, 0, 0)

    def integer(self, low: int, high: int, hint: int) -> IntVar:
        """An empty range makes the model infeasible, where CP-SAT would call it invalid."""
        if low > high:
            self.cp.add_bool_or([])
            high = low
        self.hints.append(min(max(low, hint), high))
        self._highest.append(high)
        return self.cp.new_int_var(low, high, "")

    def literal(self, hint: bool) -> IntVar:
        self.hints.append(int(hint))
        self._highest.append(1)
        return self.cp.new_bool_var("")

    def any_of(self, literals: Sequence[IntVar]) -> IntVar:
        """For literals of which at most one is true."""
        if len(literals) == 1:
            return literals[0]
        if not literals:
            return self.zero
        chosen = self.literal(any(map(self.holds, literals)))
        self.cp.add_exactly_one([~chosen, *literals])
        return chosen

    def some_of(self, literals: Sequence[IntVar]) -> IntVar:
        """For literals of which several may be true."""
        if len(literals) <= 1:
            return self.any_of(literals)
        some = self.literal(any(map(self.holds, literals)))
        self.cp.add_bool_or([~some, *literals])
        self.cp.add_bool_and([~literal for literal in literals]).only_enforce_if(~some)
        return some

    def all_of(self, *literals: IntVar) -> IntVar:
        open_ones = [literal for literal in literals if literal is not self.true]
        if len(open_ones) <= 1:
            return open_ones[0] if open_ones else self.true
        every = self.literal(all(map(self.holds, open_ones)))
        self.cp.add_bool_or([every, *(~literal for literal in open_ones)])
        self.cp.add_bool_and(open_ones).only_enforce_if(every)
        return every

    def opposite(self, literal: IntVar) -> IntVar:
        """It can stand wherever a variable can."""
        return self.zero if literal is self.true else self.true if literal is self.zero else cast(IntVar, ~literal)

    def add_if(self, condition: IntVar, constraint: BoundedLinearExpression | bool) -> None:
        if condition is self.true:
            self.cp.add(constraint)
        elif condition is not self.zero:
            self.cp.add(constraint).only_enforce_if(condition)

    def holds(self, literal: IntVar) -> bool:
        """In the hint."""
        return bool(self.hints[literal.index]) if literal.index >= 0 else not self.hints[~literal.index]

    def chosen(self, literals: Sequence[IntVar], values: Sequence[int]) -> Expression:
        """The value whose literal is true, where at most one is; else the least."""
        least = min(values, default=0)
        if least == max(values, default=0):
            return least
        return LinearExpr.weighted_sum(literals, [value - least for value in values]) + least

    def equal_to_chosen(self, literals: Sequence[IntVar], values: Sequence[int]) -> IntVar:
        hint = next((value for literal, value in zip(literals, values, strict=True) if self.holds(literal)), 0)
        variable = self.integer(min(values), max(values), hint)
        if min(values) < max(values):
            self.cp.add(variable == self.chosen(literals, values))
        return variable

    def at_least(self, expressions: Sequence[Expression], low: int, high: int) -> IntVar:
        """Their maximum, once it is minimised."""
        variable = self.integer(low, max(low, high), max(map(self.hinted, expressions), default=low))
        for expression in expressions:
            self.cp.add(variable >= expression)
        return variable

    def maximum(self, expressions: Sequence[Expression]) -> IntVar:
        """Exactly, of expressions of which one is never negative."""
        variable = self.integer(0, max(map(self.highest, expressions)), max(map(self.hinted, expressions)))
        self.cp.add_max_equality(variable, expressions)
        return variable

    def interval(self, begin: Expression, end: IntVar, least: int, present: IntVar, most: int = 0) -> IntervalVar:
        size = self.integer(least, most or max(least, self._highest[end.index]), self.hinted(end - begin))
        return self.cp.new_optional_interval_var(begin, size, end, present, "")

    def hinted(self, expression: Expression) -> int:
        if isinstance(expression, int):
            return expression
        flat = FlatIntExpr(expression)
        terms = zip(flat.vars, flat.coeffs, strict=True)
        return flat.offset + sum(weight * self.hints[variable.index] for variable, weight in terms)

    def highest(self, expression: Expression) -> int:
        """An upper bound, for variables that are never negative."""
        if isinstance(expression, int):
            return expression
        flat = FlatIntExpr(expression)
        terms = zip(flat.vars, flat.coeffs, strict=True)
        return flat.offset + sum(max(0, weight) * self._highest[variable.index] for variable, weight in terms)

    def suggest(self, index: int, value: int) -> None:
        """A hint for a variable that was there before."""
        self._suggested.append(index)
        self.hints[index] = value

    def give_hints(self) -> None:
        indices = [*self._suggested, *range(self._first, len(self.hints))]
        self.cp.proto.solution_hint.vars.extend(indices)
        self.cp.proto.solution_hint.values.extend([self.hints[index] for index in indices])
