"""What describes a method."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from cpsched.engine.features import names_of
from cpsched.errors import InputError, quoted, suggestion
from cpsched_heuristics.core.features import Feature

if TYPE_CHECKING:
    from cpsched.engine.scale import Scale
    from cpsched_heuristics.core.run import Run

Params = Mapping[str, Any]


class Traits(NamedTuple):
    """All that decides whether a method takes a problem."""

    features: Feature
    jobs: int
    machines: int


@dataclass(frozen=True)
class Parameter:
    """A method's setting. Its type is that of its default."""

    name: str
    default: int | float | str
    meaning: str
    lowest: float = 0
    highest: float = math.inf
    choices: tuple[str, ...] = ()

    def parse(self, value: object) -> int | float | str:
        """The value, from Python or from the command line's text."""
        if self.choices:
            if value not in self.choices:
                raise InputError(
                    f"parameter {self.name}: {quoted(value)} is unknown. {suggestion(value, self.choices)}"
                )
            return str(value)
        whole = isinstance(self.default, int)
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and self.lowest <= number <= self.highest) or (whole and number % 1):
            span = f"from {self.lowest:g} " + (f"to {self.highest:g}" if self.highest < math.inf else "up")
            kind = "a whole number" if whole else "a number"
            raise InputError(f"parameter {self.name}: {quoted(value)} will not do. Give {kind} {span}.")
        return int(number) if whole else number


@dataclass(frozen=True)
class SizeLimit:
    """Above it, a method could not keep to a time limit."""

    jobs: int | None = None
    power: int = 1
    product: int | None = None  # the most for jobs to that power × machines

    def most_jobs(self, machines: int) -> float:
        by_product = math.inf if self.product is None else int((self.product / machines) ** (1 / self.power) + 1e-9)
        return min(self.jobs or math.inf, by_product)


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    takes: Feature
    """A problem with any other feature is refused."""
    execute: Callable[["Run[Any]", "Scale", Params], None]
    """Offers schedules and bounds to the run. It imports its solver when called, to keep start-up short."""
    parameters: tuple[Parameter, ...] = ()
    size_limit: SizeLimit = SizeLimit()
    engines: Callable[["Run[Any]", "Scale"], Iterable[object]] = lambda *_: ()
    """The functions and classes that it may use, so that a first solve compiles them all at once."""

    @property
    def supports(self) -> str:
        refused, taken = names_of(~self.takes), names_of(self.takes)
        if len(refused) < len(taken):
            return f"everything but {', '.join(refused)}" if refused else "everything"
        return ", ".join(["makespan on parallel machines", *taken])

    def objection(self, traits: Traits) -> str | None:
        """Why it cannot take a problem, worded to follow the method's name."""
        if refused := traits.features & ~self.takes:
            return f"does not handle {' or '.join(names_of(refused))}"
        if traits.jobs > (most := self.size_limit.most_jobs(traits.machines)):
            return f"does not handle more than {most:,} jobs on {traits.machines:,} machines"
        return None

    def settle(self, given: Params) -> Params:
        """Every parameter's value: the given ones checked, the others at their defaults."""
        known = {parameter.name: parameter for parameter in self.parameters}
        for name in given:
            if name not in known:
                raise InputError(f"method {self.name} has no parameter {quoted(name)}. {suggestion(name, known)}")
        return {name: each.parse(given[name]) if name in given else each.default for name, each in known.items()}
