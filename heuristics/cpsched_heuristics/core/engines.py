"""How a search, prover, bound or relaxation says what it takes."""

import pkgutil
from dataclasses import dataclass
from typing import Any

from cpsched_heuristics.core.features import Feature

switched_off: set[str] = set()
"""By name, for measuring what each engine gains."""


@dataclass(frozen=True)
class Engine:
    """Its code is named as `module:name`, and imported only when its turn comes."""

    name: str
    entry: str
    takes: Feature
    """Any other feature switches it off."""
    needs: Feature = Feature.NONE
    """It is of use only with one of these."""
    fits: str = ""
    """A function of the tables, in the same module unless it names another, that judges their size and structure."""

    def suits(self, features: Feature, tables: object) -> bool:
        if self.name in switched_off or not features.within(self.takes) or (self.needs and not features & self.needs):
            return False
        module = "" if ":" in self.fits else f"{self.entry.partition(':')[0]}:"
        return not self.fits or bool(pkgutil.resolve_name(module + self.fits)(tables))

    def load(self) -> Any:
        return pkgutil.resolve_name(self.entry)
