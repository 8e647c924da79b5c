"""What a problem asks of an engine: its shape, its rules, and the terms of its cost."""

from enum import IntFlag, auto


class Feature(IntFlag):
    NONE = 0

    STAGES = auto()
    RELEASES = auto()
    SETUPS = auto()
    DETERIORATION = auto()
    PERMUTATION = auto()

    CALENDARS = auto()
    DEADLINES = auto()
    PREDECESSORS = auto()
    FIXED = auto()
    FORBIDDEN = auto()
    ROUTES = auto()
    WAITS = auto()
    RESOURCES = auto()
    REPLANNING = auto()
    RANKED_GOALS = auto()

    MAKESPAN = auto()
    MAX_TARDINESS = auto()
    SETUP_TIME = auto()
    CHANGES = auto()
    COMPLETIONS = auto()
    TARDINESS = auto()
    LATE_FEES = auto()

    EARLINESS = auto()
    MAX_EARLY = auto()
    OPTIONAL_JOBS = auto()
    RUNNING_COSTS = auto()
    SETUP_COSTS = auto()
    OVERTIME = auto()

    ATTRIBUTES = auto()
    ATTACHED_SETUPS = auto()
    MOUNTS = auto()
    BLOCKING = auto()
    LOADS = auto()
    UNLIMITED = auto()

    MODES = auto()
    SKILLS = auto()
    LOTS = auto()
    TRANSFERS = auto()
    MATERIALS = auto()

    def within(self, allowed: "Feature") -> bool:
        return self | allowed == allowed


# An engine that names one of these sets has been tested on all of it, so a new feature never joins them.
SHOP_SHAPES = Feature.STAGES | Feature.RELEASES | Feature.SETUPS | Feature.DETERIORATION | Feature.PERMUTATION
"""What the compact arrays of a Shop hold."""
JOB_SUMS = Feature.COMPLETIONS | Feature.TARDINESS | Feature.LATE_FEES
REGULAR_TERMS = JOB_SUMS | Feature.MAKESPAN | Feature.MAX_TARDINESS | Feature.SETUP_TIME
"""With these, no schedule gains by waiting."""
RESTRICTIONS = (
    Feature.CALENDARS
    | Feature.DEADLINES
    | Feature.PREDECESSORS
    | Feature.FIXED
    | Feature.FORBIDDEN
    | Feature.WAITS
    | Feature.RESOURCES
    | Feature.REPLANNING
    | Feature.CHANGES
)
"""They only take schedules away, delay them or add to their cost. So a bound that ignores them holds."""
COST_RULES = (
    Feature.EARLINESS
    | Feature.MAX_EARLY
    | Feature.OPTIONAL_JOBS
    | Feature.RUNNING_COSTS
    | Feature.SETUP_COSTS
    | Feature.OVERTIME
)
MACHINE_RULES = (
    Feature.ATTRIBUTES | Feature.ATTACHED_SETUPS | Feature.MOUNTS | Feature.BLOCKING | Feature.LOADS | Feature.UNLIMITED
)
QUANTITY_RULES = Feature.MODES | Feature.SKILLS | Feature.LOTS | Feature.TRANSFERS | Feature.MATERIALS
ALONG_THE_ORDER = Feature.MOUNTS | Feature.LOADS | Feature.BLOCKING | Feature.MATERIALS
"""With these, an operation's times depend on more than its neighbours and its resources."""
WAITING_PAYS = Feature.EARLINESS | Feature.MAX_EARLY | Feature.ATTACHED_SETUPS
"""With these, as with a `max_wait`, the earliest start is not always the best."""
CHOOSING = int(Feature.MODES | Feature.SKILLS)
"""Rules that give an operation several options on one machine; an int, for kernels."""
