"""A problem as arrays of whole ticks, and a schedule as one job order per machine."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.costs import terms_of
from cpsched_heuristics.core.features import Feature
from cpsched_heuristics.core.records import Floats, Ints, Table
from cpsched_heuristics.jit.decorators import inlined

NO_JOB = -1  # the neighbour before a machine's first job, and after its last
CANNOT_RUN = -1  # in `Shop.processing`
NEVER = 1 << 61  # above every time and cost; the due date of a job that cannot be late


class Shop(NamedTuple):
    """Everything that a method needs. Treat the arrays as read-only: threads share them.

    Machines are numbered stage by stage. Its cost is one goal of `costs`. No
    schedule without needless waiting ends after `horizon` (at most 2⁴⁰; 2⁵⁰ with deterioration) or costs over 2⁵⁸.
    """

    processing: Ints  # [job, machine], or CANNOT_RUN; a job skips a stage where no machine can run it
    release: Ints  # [job, machine]; 0 after the job's first stage, and wherever it cannot delay the job
    available: Ints  # [machine]
    stage_starts: Ints  # [stage + 1]: stage s has machines stage_starts[s] up to stage_starts[s + 1]
    setup_times: Ints  # all tables, flat; read it through `setup` or `setup_matrix`
    setup_row: Ints  # [machine, job + 1]: where the row of the job before starts; the last entry serves NO_JOB
    setup_column: Ints  # [machine, job + 1]: the column of the job after; the last entry is a column of zeros
    setup_after_arrival: bool
    permutation: bool
    horizon: int
    deterioration: float  # δ; above 0, `processing` is only a floor, and `timing.duration` has the real time
    normal_time: Floats  # [job, machine] in the user's units, which δ refers to; empty when δ is 0
    tick: float  # in the user's units
    due: Ints  # [job], perhaps negative, or NEVER
    makespan_weight: int
    max_tardiness_weight: int
    setup_weight: int
    job_costs: Table  # [job]
    speed: Floats  # [machine]; already part of `processing`


class Orders(NamedTuple):
    """Machine k runs `jobs[starts[k]:starts[k + 1]]`, in that order."""

    jobs: Ints
    starts: Ints


def orders_from_lists(lists: Iterable[Sequence[int] | Ints]) -> Orders:
    arrays = [np.asarray(jobs, dtype=np.int64) for jobs in lists]
    return Orders(np.concatenate(arrays), np.cumsum([0, *map(len, arrays)], dtype=np.int64))


def orders_from_rows(rows: NDArray[np.integer], lengths: Ints) -> Orders:
    """Orders from a padded table, in which machine k runs `rows[k, :lengths[k]]`."""
    return orders_from_lists(row[:length] for row, length in zip(rows, lengths, strict=True))


def orders_as_lists(orders: Orders) -> list[list[int]]:
    return [orders.jobs[first:end].tolist() for first, end in pairwise(orders.starts)]


@inlined
def job_count(shop: Shop) -> int:
    return int(shop.processing.shape[0])


@inlined
def machine_count(shop: Shop) -> int:
    return int(shop.processing.shape[1])


@inlined
def stage_count(shop: Shop) -> int:
    return len(shop.stage_starts) - 1


@inlined
def setup(shop: Shop, machine: int, before: int, after: int) -> int:
    """The setup between two neighbours on `machine`; either may be NO_JOB."""
    return int(shop.setup_times[shop.setup_row[machine, before] + shop.setup_column[machine, after]])


def setup_places(shape: tuple[int, int], job: Ints, machine: Ints, places: Ints) -> Ints:
    """`setup_row` or `setup_column`, but for NO_JOB, from those of the pairs that can run. `shape` is [job, machine].

    A job that a machine cannot run gets the place of one that it can, so that least setups need not leave it out.
    """
    usual = np.zeros(shape[1], np.int64)
    usual[machine[::-1]] = places[::-1]
    filled = np.repeat(usual[:, None], shape[0] + 1, axis=1)
    filled[machine, job] = places
    return filled


def setup_matrix(shop: Shop, machine: int) -> Ints:
    """[before, after] for every pair of jobs, with NO_JOB last. It is quadratic: check the size before asking."""
    return np.asarray(shop.setup_times[shop.setup_row[machine, :, None] + shop.setup_column[machine]])


def machines_and_setups(shop: Shop, orders: Orders) -> tuple[Ints, Ints]:
    """Each operation's machine, and the setup before it, in the order of `orders.jobs`."""
    machine = np.repeat(np.arange(machine_count(shop)), np.diff(orders.starts))
    before = np.where(np.diff(machine, prepend=-1) == 0, np.roll(orders.jobs, 1), NO_JOB)
    return machine, shop.setup_times[shop.setup_row[machine, before] + shop.setup_column[machine, orders.jobs]]


def stage_machines(shop: Shop, stage: int) -> range:
    return range(shop.stage_starts[stage], shop.stage_starts[stage + 1])


def visits(shop: Shop) -> NDArray[np.bool_]:
    """[job, stage]: whether the job has an operation there."""
    return np.logical_or.reduceat(shop.processing != CANNOT_RUN, shop.stage_starts[:-1], axis=1)


def has_setups(shop: Shop) -> bool:
    return bool(shop.setup_times.any())


def has_releases(shop: Shop) -> bool:
    return bool(shop.release.any())


def shop_terms(shop: Shop) -> Feature:
    weights = (shop.makespan_weight, shop.max_tardiness_weight, shop.setup_weight)
    terms = (Feature.MAKESPAN, Feature.MAX_TARDINESS, Feature.SETUP_TIME)
    return Feature(sum(term for term, weight in zip(terms, weights, strict=True) if weight)) | terms_of(shop.job_costs)


def shop_features(shop: Shop) -> Feature:
    """One without effect, such as a table of zeros, does not count."""
    present = {
        Feature.STAGES: stage_count(shop) > 1,
        Feature.RELEASES: has_releases(shop),
        Feature.SETUPS: has_setups(shop),
        Feature.DETERIORATION: shop.deterioration > 0,
        Feature.PERMUTATION: shop.permutation,
    }
    return Feature(sum(feature for feature in present if present[feature])) | shop_terms(shop)


def minimises_makespan(shop: Shop) -> bool:
    """Then its weight is 1, and the cost is the makespan itself, in ticks."""
    return shop_terms(shop) == Feature.MAKESPAN


def has_job_sums(shop: Shop) -> bool:
    return bool(terms_of(shop.job_costs))


def machine_classes(shop: Shop) -> list[list[int]]:
    """The machines, grouped so that those of one group can trade their whole orders without any effect."""
    classes: dict[tuple[object, ...], list[int]] = {}
    for stage in range(stage_count(shop)):
        for machine in stage_machines(shop, stage):
            traits = [shop.processing[:, machine], shop.release[:, machine]]
            traits += [shop.setup_row[machine], shop.setup_column[machine]]
            normal = shop.normal_time[:, machine].tobytes() if shop.deterioration else b""
            key = (stage, shop.available[machine], normal, *(trait.tobytes() for trait in traits))
            classes.setdefault(key, []).append(machine)
    return list(classes.values())
