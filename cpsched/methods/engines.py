"""Every engine but the searches on a Shop, with what it takes. docs/internals/engines.md says what each one gains."""

from cpsched_heuristics.core.engines import Engine
from cpsched_heuristics.core.features import (
    COST_RULES,
    JOB_SUMS,
    MACHINE_RULES,
    QUANTITY_RULES,
    REGULAR_TERMS,
    RESTRICTIONS,
    SHOP_SHAPES,
    Feature,
)

_COMPILED, _MODELS = "cpsched_heuristics.", "cpsched.models."

_ANY_SHOP = SHOP_SHAPES | REGULAR_TERMS
_STEADY_SHOP = _ANY_SHOP & ~Feature.DETERIORATION
_PARALLEL = Feature.SETUPS | Feature.RELEASES
_MAKESPAN = _PARALLEL | Feature.MAKESPAN

# Provers and bounds on a Shop.
SHOP_BOUND = Engine("simple bound", _COMPILED + "bounds.quick:quick_bound", _ANY_SHOP)
SUBSETS = Engine(
    "subsets", _COMPILED + "exact.subsets:prove_by_subsets", _MAKESPAN | Feature.DETERIORATION, fits="subsets_fit"
)
PATTERNS = Engine("patterns", _MODELS + "patterns:prove_by_patterns", _MAKESPAN)
PATTERN_BOUND = Engine("patterns", _MODELS + "patterns:bound_by_patterns", _MAKESPAN)
LOADS = Engine("loads", _MODELS + "load:prove_by_loads", _MAKESPAN)
LOAD_BOUND = Engine("load bound", _MODELS + "load:bound_by_loads", _MAKESPAN | Feature.DETERIORATION)
COUNTING = Engine("counting", _MODELS + "load:prove_by_counting", Feature.SETUPS | Feature.MAKESPAN)
PRICES = Engine("prices", _COMPILED + "bounds.prices:bound_by_prices", _MAKESPAN, fits="prices_fit")
ARC_FLOW = Engine("arc flow", _COMPILED + "exact.paths.deadlines:prove_by_deadlines", _MAKESPAN)
CIRCUIT = Engine(
    "circuit",
    _MODELS + "tour:prove_tour",
    _MAKESPAN | Feature.SETUP_TIME,
    Feature.SETUPS,
    _COMPILED + "bounds.tour:is_tour",
)
SUCCESSORS = Engine(
    "successors", _MODELS + "successors:bound_by_successors", _ANY_SHOP, Feature.MAKESPAN, "suits_successors"
)
BOTTLENECK = Engine(
    "bottleneck",
    _COMPILED + "exact.bottleneck.prover:prove_by_bottleneck",
    _MAKESPAN | Feature.STAGES,
    Feature.SETUPS,
    "suits_bottleneck",
)
PATHS = Engine(
    "paths", _COMPILED + "exact.paths.prover:prove_by_paths", _PARALLEL | REGULAR_TERMS, JOB_SUMS, "suits_paths"
)
LAYERS = Engine(
    "layers",
    _COMPILED + "exact.flow.prover:prove_by_layers",
    _STEADY_SHOP,
    JOB_SUMS,
    "suits_layers",
)
PRICED_BRANCHING = Engine(
    "priced branching",
    _COMPILED + "exact.branch_and_bound:prove_by_priced_branching",
    _ANY_SHOP,
    JOB_SUMS,
    "within_reach_of_branching",
)
BRANCHING = Engine(
    "branching", _COMPILED + "exact.branch_and_bound:prove_by_branching", _ANY_SHOP, fits="within_reach_of_branching"
)
SHOP_INTERVALS = Engine("interval model", _MODELS + "interval:prove_by_intervals", _STEADY_SHOP)

# On a Plant. The general search and the interval model take every feature, and so are not listed.
_ANY_PLANT = _STEADY_SHOP | RESTRICTIONS | Feature.ROUTES
_ROUTES = _PARALLEL | Feature.STAGES | Feature.ROUTES | Feature.PREDECESSORS | Feature.WAITS
_OVERLOOKED = Feature.CALENDARS | Feature.DEADLINES | Feature.FIXED | Feature.FORBIDDEN | Feature.RESOURCES
"""The searches on routes see these only in part, and then get just a trial."""
_WAYS = Feature.MODES | Feature.SKILLS | Feature.UNLIMITED
_LONGEST_PATH = _ROUTES | _WAYS | _OVERLOOKED | Feature.MAKESPAN | Feature.MAX_TARDINESS

_EVERY_RULE = _ANY_PLANT | COST_RULES | MACHINE_RULES | QUANTITY_RULES
_DELAYS = (
    COST_RULES & ~Feature.OPTIONAL_JOBS
    | Feature.ATTRIBUTES
    | Feature.ATTACHED_SETUPS
    | Feature.MOUNTS
    | Feature.BLOCKING
    | Feature.MATERIALS
)
"""Like the restrictions, they leave one option on each machine, and only delay work or add to its cost."""

PLANT_BOUND = Engine("simple bound", _COMPILED + "bounds.plant:quick_bounds", _EVERY_RULE)
CAPACITY = Engine(
    "capacity",
    _COMPILED + "bounds.capacity.prover:bound_by_capacity",
    _EVERY_RULE | Feature.DETERIORATION,
    JOB_SUMS | Feature.EARLINESS | Feature.OPTIONAL_JOBS | Feature.RUNNING_COSTS,
    "suits_capacity",
)
BATCH_BOUND = Engine(
    "batch bound",
    _COMPILED + "bounds.batches.prover:bound_by_batches",
    _ANY_PLANT | _DELAYS | Feature.OPTIONAL_JOBS | Feature.DETERIORATION,
    JOB_SUMS,
    "suits_batches",
)
"""These two take a Shop too."""
SEQUENCE = Engine(
    "sequence cuts",
    _MODELS + "sequence:bound_by_cuts",
    _ANY_PLANT | _DELAYS,
    Feature.MAKESPAN | Feature.SETUP_TIME,
    _COMPILED + "bounds.sequence.graph:is_one_sequence",
)
RELAXATION = Engine(
    "relaxation", _COMPILED + "core.plant.relaxation:Relaxation", _STEADY_SHOP | RESTRICTIONS, fits="suits_relaxation"
)
NO_WAIT_TOUR = Engine(
    "no-wait tour",
    _COMPILED + "search.routes.tour:TourProjection",
    (_STEADY_SHOP | Feature.ROUTES | Feature.WAITS | Feature.DEADLINES) & ~Feature.SETUP_TIME,
    Feature.WAITS,
    "is_line_with_short_waits",
)
_WITH_STAND_INS = Feature.OPTIONAL_JOBS | Feature.LOTS | Feature.UNLIMITED  # each has machines of its own
PLANT_BATCHES = Engine(
    "plant batches",
    _COMPILED + "search.general.batching:start_in_batches",
    _EVERY_RULE & ~(Feature.PERMUTATION | Feature.LOADS | Feature.BLOCKING | _WITH_STAND_INS),
    fits="suits_batching",
)
RULE_TUNING = Engine(
    "rule tuning",
    _COMPILED + "search.routes.dispatching:tune_rule",
    _ANY_PLANT & ~Feature.PERMUTATION,
    fits="suits_dispatching",
)
SKETCH = Engine("sketch", _COMPILED + "search.general.sketch:Sketch", _ANY_PLANT, Feature.RESOURCES, "suits_sketch")
LOCAL_SKETCH = Engine(
    "local sketch",
    _COMPILED + "search.lists.sketch:search_local_sketch",
    _EVERY_RULE & ~(Feature.LOADS | Feature.BLOCKING),
    Feature.EARLINESS | Feature.OVERTIME | Feature.MOUNTS | Feature.MATERIALS,
    "suits_local_sketch",
)
OUTWARDS = Engine(
    "search from the news",
    _COMPILED + "search.general.outwards:search_outwards",
    _EVERY_RULE,
    Feature.REPLANNING,
    "suits_outwards",
)
TIME_WARP = Engine(
    "time warp",
    _COMPILED + "search.parallel.time_warp.search:warp_searchers",
    _MAKESPAN | Feature.CALENDARS | Feature.DEADLINES | Feature.PREDECESSORS | Feature.FIXED,
    Feature.MAKESPAN,
    "suits_warp",
)
SWEEPS = Engine(
    "sweeps",
    _COMPILED + "search.routes.annealing:sweep_searchers",
    _LONGEST_PATH & ~Feature.SETUPS,
    Feature.RESOURCES,
    "suits_sweeps",
)
_BUFFERLESS = (
    _STEADY_SHOP
    | Feature.ROUTES
    | Feature.WAITS
    | Feature.BLOCKING
    | Feature.ATTRIBUTES
    | Feature.ATTACHED_SETUPS
    | Feature.UNLIMITED
    | Feature.MODES
    | _OVERLOOKED & ~Feature.FIXED
)
JOB_INSERTION = Engine(
    "job insertion",
    _COMPILED + "search.blocking.annealing:insertion_searchers",
    _BUFFERLESS,
    Feature.BLOCKING,
    "suits_job_insertion",
)
LINE_BEAM = Engine(
    "line beam", _COMPILED + "search.blocking.line:order_line", _BUFFERLESS, Feature.BLOCKING, "suits_beam"
)
TABU = Engine(
    "tabu",
    _COMPILED + "search.routes.tabu_search:tabu_searchers",
    _LONGEST_PATH,
    fits="suits_tabu",
)
