"""Which engines a problem gets, and for how long.

`shop` has the turns for a problem without rules, `plant` those for one with rules, and `sharing` what both have in
common. An engine that does not suit a problem is passed over, and its time goes to those that follow.
"""

from cpsched.methods import engines
from cpsched_heuristics.core.engines import Engine, switched_off
from cpsched_heuristics.search import specialists


def all_engines() -> list[Engine]:
    declared = (each for module in (engines, specialists) for each in vars(module).values())
    return [*dict.fromkeys([*(each for each in declared if isinstance(each, Engine)), *specialists.SEARCHES])]


def switch_off(*names: str) -> None:
    """For this process, to measure what they gain."""
    if unknown := set(names) - {engine.name for engine in all_engines()}:
        raise ValueError(f"there is no engine {sorted(unknown)}")
    switched_off.update(names)
