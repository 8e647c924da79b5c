"""Which stretch of a large plan the search works on next. A move then costs the same however long the plan is."""

import numpy as np

from cpsched_heuristics.core.plant.tables import Plant, ordinary_machines
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Table
from cpsched_heuristics.core.shop.tables import NEVER

_LEAST_WIDTH, _WIDTH_PER_MACHINE = 120, 12  # operations
_FEWEST_WIDTHS, _FEWEST_WIDTHS_COUPLED = 12, 3  # in a plan; with fewer, timing it whole is cheaper
_FENCE = 1.5  # widths
_FEW_TROUBLED = 0.02  # of the operations
_TROUBLE_SHARE = 0.4  # of the windows


def suits_windows(plant: Plant) -> bool:
    count = len(plant.operations)
    coupled = (len(plant.links) > count / 4 and len(plant.machines) > 1) or len(plant.resources) > 0
    return not plant.permutation and count > _width(plant) * (_FEWEST_WIDTHS_COUPLED if coupled else _FEWEST_WIDTHS)


def _width(plant: Plant) -> int:
    return max(_LEAST_WIDTH, _WIDTH_PER_MACHINE * ordinary_machines(plant))


class WindowSweep:
    """They sweep forwards in time. While only a few operations are late, some lead up to one of those."""

    def __init__(self, plant: Plant, stream: Stream) -> None:
        self._due, self._width = plant.jobs.due[plant.operations.job], _width(plant)
        self._random, self.swept = np.random.default_rng(stream.copy()), 0

    def next(self, slots: Table) -> tuple[int, int, int]:
        """Keys: moves start between the first two, and stay before the third."""
        slots = slots[: len(self._due)]
        troubled = (slots.violation > 0) | ((slots.time_cost > 0) & (slots.end > self._due))
        troubled_keys, keys = slots.key[troubled & (slots.key >= 0)], np.sort(slots.key[slots.key >= 0])
        if 0 < len(troubled_keys) < _FEW_TROUBLED * len(keys) and self._random.random() < _TROUBLE_SHARE:
            place = int(np.searchsorted(keys, self._random.choice(troubled_keys)))
            first = max(0, place - int(self._width * self._random.uniform(0.6, 1.4)))
        else:
            first = self.swept
            self.swept = 0 if first + self._width >= len(keys) else first + self._width // 2
        places = np.minimum([first, first + self._width, first + int(_FENCE * self._width)], len(keys))
        low, high, fence = np.append(keys, NEVER)[places].tolist()
        return low, max(high, low + 1), max(fence, low + 1)
