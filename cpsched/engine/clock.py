"""The clock of one solve. It owns the time limit, and the part of it that is kept for timing and checking."""

import time
from fractions import Fraction

from cpsched.engine.options import Options
from cpsched_heuristics.core.clock import Clock
from cpsched_heuristics.core.stopping import StoppingRules

_PROBE_SUMS = 300  # of fractions
WITHOUT_RULES, WITH_RULES, WITH_ROUNDED_RULES = 12, 36, 60  # sums as slow as it is to finish an operation
_SLIGHT_OVERRUN = 0.5  # seconds
_MOST_KEPT_BACK = 0.5  # of the limit: a slight overrun is better than an unimproved list schedule


class SolveClock(Clock):
    def __init__(self, options: Options) -> None:
        super().__init__()
        self._options = options
        self.time_limit = float(options.time_limit)

    def finishing_seconds(self, operations: int, sums: int = WITHOUT_RULES) -> float:
        """How long to keep back. It is measured: a busy machine is several times slower."""
        if operations < _PROBE_SUMS:
            return 0.0
        needed = min(_seconds_per_sum() for _ in range(3)) * sums * operations
        return min(needed, max(_MOST_KEPT_BACK * self.time_limit, needed - _SLIGHT_OVERRUN))

    def stopping_rules(
        self, operations: int, cost_offsets: tuple[float, ...], sums: int = WITHOUT_RULES
    ) -> StoppingRules:
        """The rules for a method, whose deadline leaves time to finish."""
        options = self._options
        return StoppingRules(
            time_limit=self.time_limit - self.finishing_seconds(operations, sums),
            gap=float(options.gap),
            stall=options.stall,
            iterations=None if options.iterations is None else int(options.iterations),
            cost_offsets=cost_offsets,
        )


def _seconds_per_sum() -> float:
    began = time.perf_counter()
    sum(Fraction(numerator, 5) for numerator in range(_PROBE_SUMS))
    return (time.perf_counter() - began) / _PROBE_SUMS
