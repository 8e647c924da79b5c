"""What one kind of machine can do, as a graph that is the same in every period.

Its nodes stand for: about to run a job of some family, about to run any job, about to change over, and a job's end.
A job is followed by its family's changeover or, in an ordered family, directly by a relative.
"""

from typing import NamedTuple

import numpy as np

from cpsched_heuristics.bounds.batches.book import Book
from cpsched_heuristics.bounds.batches.kinds import Kind
from cpsched_heuristics.core.records import Floats, Ints
from cpsched_heuristics.core.shop.tables import NEVER

# The columns of a job's traits. Times are in ticks, and `WITHIN` is the setup after a relative.
PROCESSING, RELEASE, WITHIN, DUE, COMPLETION_WEIGHT, TARDINESS_WEIGHT, TARDY_WEIGHT, RANK = range(8)


class Graph(NamedTuple):
    """An arc that takes less than a period leads to an earlier node. A job's one arc leads *into* it."""

    period: int  # in ticks
    last: int  # period
    first_change: int  # node; those of the families are followed by those of the machines
    first_job: int  # node; a job's *place* is counted from here
    first_arc: Ints  # [node + 1]
    head: Ints  # [arc]
    length: Floats  # [arc], in periods
    toll: Floats  # [arc]
    earliest: Floats  # [node]: the period before which no arc reaches it
    opens: Ints  # [machine]: a period
    first_place: Ints  # [family + 1]
    relatives: Ints  # [family]: how many of its jobs can follow one of them directly
    job: Ints  # [place]
    traits: Ints  # [place, column]
    copies: Floats  # [place]: a job shorter than a period runs as often as fills one
    closed: Ints  # as in the Book
    clock_bits: int


def graph_of(book: Book, kind: Kind, period: int, last: int, rounded: bool) -> Graph:
    """`rounded` times are rounded down to periods, which gives a true bound. Else values are interpolated."""

    def ticks(times: Ints) -> Ints:
        return times // period * period if rounded else times

    shop, jobs, families, machine = book.shop, kind.jobs, len(kind.within), kind.machines[0]
    first_change = families + 1
    first_job = first_change + len(kind.near)
    nodes, job_nodes = first_job + len(jobs), first_job + np.arange(len(jobs))
    processing, release = ticks(shop.processing[jobs, machine]), ticks(shop.release[jobs, machine])
    length, within = np.maximum(processing, period), kind.within[kind.family]
    rows, ranks = np.nonzero(kind.setups < NEVER)
    near = np.pad(kind.near, ((0, 0), (0, 1)), constant_values=families)
    groups: list[tuple[Ints | int, ...]] = [  # tails, heads, setups and processing
        (kind.family, job_nodes, 0, length),
        (families, np.arange(families), 0, 0),
        (first_change + rows, near[rows, ranks], kind.setups[rows, ranks], 0),
        (job_nodes, job_nodes, within, length),
    ]
    tail, head, setup, work = np.hstack([np.array(np.broadcast_arrays(*group), np.int64) for group in groups])
    opens = (ticks(shop.available[kind.machines]) + period // 2) // period
    first_place, rank = np.searchsorted(kind.family, np.arange(families + 1)), np.argsort(np.argsort(book.due[jobs]))
    by_job = (book.due, shop.job_costs.rate, shop.job_costs.late_rate, shop.job_costs.late_fee)
    return Graph(
        period=period,
        last=last,
        first_change=first_change,
        first_job=first_job,
        first_arc=np.searchsorted(tail, np.arange(nodes + 1)),
        head=head,
        length=np.minimum((ticks(setup) + work) / period, last + 1),
        toll=setup * float(shop.setup_weight),
        earliest=np.append(np.zeros(first_job), np.minimum((release + length) / period, last + 1)),
        opens=np.minimum(opens, last),
        first_place=first_place,
        relatives=np.diff(first_place) * kind.ordered,
        job=jobs,
        traits=np.column_stack([processing, release, ticks(within), *(each[jobs] for each in by_job), rank]),
        copies=length / processing,
        closed=book.closed,
        clock_bits=book.clock_bits,
    )


def work_per_period(kind: Kind) -> int:
    """In arcs. Few of a job's relatives are worth a look."""
    sizes = np.bincount(kind.family, minlength=len(kind.within))[kind.ordered]
    return int(sizes @ sizes) // 10 + 3 * len(kind.jobs) + len(kind.within) + kind.setups.size
