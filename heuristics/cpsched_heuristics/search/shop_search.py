"""What the searches on a Shop have in common."""

from abc import abstractmethod

from cpsched_heuristics.core.driver import Cycle, Search
from cpsched_heuristics.core.run import Incumbent, Score
from cpsched_heuristics.core.shop.tables import Orders


class ShopSearch(Search[Orders]):
    """It is built as `ShopSearch(shop, stream, worker)`. One may drive another on a smaller shop."""

    @abstractmethod
    def restart(self, orders: Orders) -> None:
        """Begin a cycle from these orders."""

    @abstractmethod
    def best_cost(self) -> int:
        """The true cost of the best schedule since the last restart."""

    def begin(self, best: Incumbent[Orders], cycle: Cycle) -> None:
        self.restart(best.schedule)

    def best_score(self) -> Score:
        return 0, self.best_cost()
