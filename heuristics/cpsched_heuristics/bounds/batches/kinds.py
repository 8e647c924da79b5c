"""An easier shop of one stage: setups may be early, far families are nearer, and the shortest jobs take no machine."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, NEVER, NO_JOB, Shop, machine_count

_NEAREST = 12  # families that keep their own setups; all others take the least of theirs
_LARGEST_ORDERED_FAMILY = 100


class Kind(NamedTuple):
    """Machines that differ only in how they start. Each has a row of setups, after those of the families."""

    machines: Ints
    jobs: Ints  # family by family
    family: Ints  # [place in `jobs`]
    ordered: NDArray[np.bool_]  # [family]: whether its batches keep to the rule for neighbours
    within: Ints  # [family]: the setup between two of its jobs
    near: Ints  # [row, rank]: families
    setups: Ints  # [row, rank], or NEVER; one more rank serves all other families


def machine_kinds(shop: Shop) -> list[Ints]:
    kinds: dict[bytes, list[int]] = {}
    for machine in range(machine_count(shop)):
        traits = (shop.processing.T, shop.release.T, shop.setup_row[:, :-1], shop.setup_column[:, :-1])
        kinds.setdefault(b"".join(trait[machine].tobytes() for trait in traits), []).append(machine)
    return [np.array(machines) for machines in kinds.values()]


def kind_of(shop: Shop, machines: Ints, kept: NDArray[np.bool_]) -> Kind:
    """A job that is not `kept` may have bridged a long setup, so setups become shortest paths through its family."""
    jobs = np.flatnonzero(shop.processing[:, machines[0]] != CANNOT_RUN)
    keys = np.array([shop.setup_row[machines[0], jobs], shop.setup_column[machines[0], jobs]])
    (rows, columns), family = np.unique(keys, axis=1, return_inverse=True)
    family = family.ravel()
    table = shop.setup_times[np.append(rows, shop.setup_row[machines, NO_JOB])[:, None] + columns]
    for bridge in np.unique(family[~kept[jobs]]):
        np.minimum(table, table[:, bridge, None] + table[bridge], out=table)
    places = np.flatnonzero(kept[jobs])
    places = places[np.argsort(family[places], kind="stable")]
    jobs, family = jobs[places], family[places]
    within, ordered = table.diagonal().copy(), np.bincount(family, minlength=len(rows)) <= _LARGEST_ORDERED_FAMILY
    table[np.flatnonzero(ordered), np.flatnonzero(ordered)] = NEVER
    table = np.pad(table, ((0, 0), (0, 1)), constant_values=NEVER)
    near = np.argsort(table, axis=1, kind="stable")[:, : _NEAREST + 1]
    return Kind(machines, jobs, family, ordered, within, near[:, :-1], np.take_along_axis(table, near, axis=1))
