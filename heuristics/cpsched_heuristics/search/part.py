"""What the search frame asks of the part for one kind of shop."""

from typing import Protocol

from cpsched_heuristics.shop import Orders


class Part(Protocol):
    """One worker's annealing state. It is built as `Part(shop, stream, worker)`, in time linear in the shop's size.

    The frame runs cycles. Each begins with `restart`, and calls `advance` with `progress` rising from 0 to 1; the
    part turns that into a temperature, or into phases. A part never reads a clock, so a seed gives one path.
    """

    cycle_work: float
    """The work after which a new cycle pays better than a slower one."""

    def restart(self, orders: Orders) -> None:
        """Begin a cycle from these orders, the best that any worker knows."""

    def advance(self, progress: float, work: int, iterations: int) -> int:
        """Run until `work` (in rough nanoseconds, counted, not timed) or `iterations` is spent; return iterations."""

    def best_cost(self) -> int:
        """The true cost of `best_orders`. It is asked after every slice, so it must be cheap."""

    def best_orders(self) -> Orders:
        """The best schedule since the last restart."""
