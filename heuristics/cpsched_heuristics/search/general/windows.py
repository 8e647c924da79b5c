"""Which stretch of a large plan the search works on next. A move then costs the same however long the plan is."""

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.plant.tables import NONE, Plant, ordinary_machines
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.records import Ints, Table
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
        troubled_keys, keys = slots.key[self._is_troubled(slots) & (slots.key >= 0)], np.sort(slots.key[slots.key >= 0])
        if 0 < len(troubled_keys) < _FEW_TROUBLED * len(keys) and self._random.random() < _TROUBLE_SHARE:
            place = int(np.searchsorted(keys, self._random.choice(troubled_keys)))
            first = max(0, place - int(self._width * self._random.uniform(0.6, 1.4)))
        else:
            first = self.swept
            self.swept = 0 if first + self._width >= len(keys) else first + self._width // 2
        return self._window(keys, first)

    def _is_troubled(self, slots: Table) -> NDArray[np.bool_]:
        return np.asarray((slots.violation > 0) | ((slots.time_cost > 0) & (slots.end > self._due)))

    def _window(self, keys: Ints, first: int) -> tuple[int, int, int]:
        places = np.minimum([first, first + self._width, first + int(_FENCE * self._width)], len(keys))
        low, high, fence = np.append(keys, NEVER)[places].tolist()
        return low, max(high, low + 1), max(fence, low + 1)


class NewsWindows(WindowSweep):
    """Each lies around an operation of a replan that is troubled, new or changed."""

    def __init__(self, plant: Plant, stream: Stream) -> None:
        super().__init__(plant, stream)
        self._is_new = plant.operations.former_machine == NONE

    def next(self, slots: Table) -> tuple[int, int, int]:
        slots = slots[: len(self._due)]
        chosen = self._is_troubled(slots)
        if not chosen.any() or self._random.random() > _TROUBLE_SHARE:
            chosen |= self._is_new | (slots.changed > 0)
        is_free = slots.key >= 0
        keys, centres = np.sort(slots.key[is_free]), slots.key[chosen & is_free]
        place = int(np.searchsorted(keys, self._random.choice(centres if len(centres) else keys)))
        return self._window(keys, max(0, place - int(self._width * self._random.uniform(0.3, 1.0))))
