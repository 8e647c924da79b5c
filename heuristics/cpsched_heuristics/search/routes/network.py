"""The part of a plant that the searches on routes see, in small tables of 32-bit ticks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched_heuristics.core.plant.open_time import open_before, stretches_of
from cpsched_heuristics.core.plant.tables import BOTH, FORBIDDEN, SETUP, Plant, owners
from cpsched_heuristics.core.records import Floats, Ints, Table, table
from cpsched_heuristics.core.shop.tables import NEVER

_LONGEST_PATH = 1 << 29
_FORBIDDEN_LENGTH = 20  # typical operations


def small_record(indices: str, times: str = "") -> np.dtype[np.void]:
    """Unsigned indices spare Numba a test for their sign at every use."""
    fields = [*((name, np.uint32) for name in indices.split()), *((name, np.int32) for name in times.split())]
    return np.dtype(fields, align=True)


STEP = small_record("job first_option end_option first_link end_link first_follower end_follower", "delivery")
MODE = small_record("machine row column first_demand end_demand hand by_time", "time release")
"""`hand` counts on from the machines, and is one past the resources for none. `by_time` lists each operation's options,
the quickest first."""

ARC = small_record("operation", "lag")
STATION = small_record("first_row", "available")


class Network(NamedTuple):
    """Operations and options keep the plant's numbers. The cost is the latest sum of an end and its `delivery`."""

    steps: Table
    modes: Table
    machines: Table
    links: Table
    followers: Table
    setups: NDArray[np.int32]
    lasts: NDArray[np.uint32]  # [job]
    has_setups: bool
    has_lags_or_joins: bool  # or hands
    setup_after_arrival: bool
    hands: int  # rings beside those of the machines
    hands_set_up: bool
    typical: int
    calendar: int  # whose open time is counted
    origin: int  # of that open time
    tick: float  # in the plant's


def fits_network(plant: Plant) -> bool:
    """Whether the first goal is a longest path."""
    goal = plant.goals[0]
    is_path = bool(goal.makespan) != bool(goal.max_tardiness and plant.jobs.due.min() < NEVER)
    return is_path and plant.options.max_wait.min() >= NEVER


def takes_hands(plant: Plant) -> bool:
    """Whether no option needs more than a *hand*: one person or tool, that serves one operation at a time."""
    needed = plant.resources[plant.demands.resource]
    if not len(needed) or (plant.options.end_demand - plant.options.first_demand).max() > 1:
        return False
    alike = not plant.setup_times.any() or (needed.during == needed.during[0]).all()
    return bool(alike and SETUP not in needed.during and (2 * plant.demands.units > needed.capacity).all())


def loses_nothing(plant: Plant) -> bool:
    """Whether the network ranks plans as the plant's first goal does, resources aside."""
    return min(plant.jobs.deadline.min(), plant.operations.fixed_start.min()) >= NEVER and keeps_time(plant)


def keeps_time(plant: Plant) -> bool:
    """Whether it times every order as the plant does, resources aside, and every changeover may be made."""
    options, firsts = plant.options, plant.operations.first_option
    if FORBIDDEN in plant.setup_times or 0 in plant.calendars.longest_later:
        return False
    if (np.minimum.reduceat(options.min_wait, firsts) < np.maximum.reduceat(options.min_wait, firsts)).any():
        return False
    calendar = options.calendar[0]
    if (options.calendar != calendar).any() or (plant.setup_times.any() and (options.setup_calendar != calendar).any()):
        return False
    elapsed = options.min_wait.any() or plant.links.lag.any() or plant.goals[0].max_tardiness
    return not plant.operations.setup_not_before.any() and not (calendar and (elapsed or not options.pauses.all()))


def to_network(plant: Plant, makespan: int) -> Network:
    """Time is counted in the open time of the most used calendar.

    Work under another calendar is stretched by the ratio of their open times up to `makespan`.
    """
    operations, options = plant.operations, plant.options
    usual = int(np.bincount(options.calendar).argmax())
    open_times = (
        np.array([open_before(stretches_of(plant, each), np.array(makespan)) for each in range(len(plant.calendars))])
        + 1
    )
    stretch, open_share = open_times[usual] / open_times, open_times[usual] / (makespan + 1)

    def in_open_time(moments: Ints) -> Ints:
        return open_before(stretches_of(plant, usual), np.minimum(moments, NEVER // 2))

    owner = owners(plant)
    time = options.time * stretch[options.calendar]
    release = in_open_time(np.maximum(options.release, operations.not_before[owner]))
    available, delivery = in_open_time(plant.machines.available), np.zeros(len(operations))
    setups = np.where(plant.setup_times == FORBIDDEN, _FORBIDDEN_LENGTH * plant.typical, plant.setup_times)
    wait = np.maximum.reduceat(options.min_wait, operations.first_option)
    waiting = np.repeat(np.arange(len(operations)), operations.end_link - operations.first_link)
    lags = open_share * (plant.links.lag + wait[waiting])
    origin = max(release.min(), available.min())
    release, available = np.maximum(0, release - origin), np.maximum(0, available - origin)
    longest = np.maximum.reduceat(time, operations.first_option).sum() + len(operations) * float(setups.max())
    longest += lags.sum() + max(release.max(), available.max())
    if not plant.goals[0].makespan:
        dues = in_open_time(plant.jobs.due)
        delivery[plant.jobs.last] = np.maximum(0, min(dues.max() - dues.min(), longest) - (dues - dues.min()))
    tick = max(1, np.ceil(longest / _LONGEST_PATH))

    def filled(source: Table, row: np.dtype[np.void], **times: NDArray[np.float64] | Ints) -> Table:
        rows = table(len(source), row)
        for name in row.names or ():
            if name in times or name in source.dtype.names:
                rows[name] = np.rint(times[name] / tick) if name in times else source[name]
        return rows

    modes, hands = filled(options, MODE, time=time, release=release), len(plant.resources) * takes_hands(plant)
    hands_set_up = bool(hands and setups.any() and plant.resources.during[plant.demands.resource[0]] == BOTH)
    has_modes = bool(((np.diff(options.machine) == 0) & (np.diff(owner) == 0)).any())
    rings = max(hands, has_modes)  # only the moves for hands can choose among the options on one machine
    modes.by_time, modes.hand = np.lexsort((modes.time, owner)), len(plant.machines) + rings
    if hands:
        holds = (options.end_demand > options.first_demand) & ((options.time > 0) | hands_set_up)
        modes.hand[holds] = len(plant.machines) + plant.demands.resource[options.first_demand[holds]]

    most_links = max(np.bincount(each, minlength=1).max() for each in (waiting, plant.links.operation))
    return Network(
        filled(operations, STEP, delivery=delivery),
        modes,
        filled(plant.machines, STATION, available=available),
        filled(plant.links, ARC, lag=lags),
        filled(plant.followers, ARC, lag=open_share * (plant.followers.lag + wait[plant.followers.operation])),
        np.rint(setups / tick).astype(np.int32),
        plant.jobs.last.astype(np.uint32),
        has_setups=bool(setups.any()),
        has_lags_or_joins=bool(most_links > 1 or lags.any() or rings),
        setup_after_arrival=bool(plant.setup_after_arrival and setups.any()),
        hands=int(rings),
        hands_set_up=hands_set_up,
        typical=max(1, int(plant.typical / tick)),
        calendar=usual,
        origin=int(origin),
        tick=float(tick),
    )


def network_times(plant: Plant, network: Network, moments: Ints) -> Floats:
    return (
        open_before(stretches_of(plant, network.calendar), np.minimum(moments, NEVER // 2)) - network.origin
    ) / network.tick
