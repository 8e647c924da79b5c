"""A CP-SAT model whose every variable is made together with its hint, so that the hint is always complete."""

from collections.abc import Sequence

from ortools.sat.python.cp_model import CpModel, FlatIntExpr, IntervalVar, IntVar, LinearExpr

Expression = LinearExpr | int


class Variables:
    """They come after those that `cp` already has."""

    def __init__(self, cp: CpModel | None = None) -> None:
        self.cp = CpModel() if cp is None else cp
        self._first = len(self.cp.proto.variables)
        self.hints, self._highest = [0] * self._first, [0] * self._first
        self._suggested: list[int] = []
        self.zero, self.true = self.integer(0, 0, 0), self.integer(1, 1, 1)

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
        chosen = self.literal(any(self.hints[literal.index] for literal in literals))
        self.cp.add_exactly_one([~chosen, *literals])
        return chosen

    def chosen(self, literals: Sequence[IntVar], values: Sequence[int]) -> Expression:
        """The value whose literal is true, where exactly one is."""
        least = min(values, default=0)
        if least == max(values, default=0):
            return least
        return LinearExpr.weighted_sum(literals, [value - least for value in values]) + least

    def equal_to_chosen(self, literals: Sequence[IntVar], values: Sequence[int]) -> IntVar:
        hint = next((value for literal, value in zip(literals, values, strict=True) if self.hints[literal.index]), 0)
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

    def interval(self, begin: IntVar, end: IntVar, least: int, present: IntVar) -> IntervalVar:
        size = self.integer(least, max(least, self._highest[end.index]), self.hinted(end - begin))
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
