"""The searches on a Shop, and its first schedules. Of the searches, a shop gets the first that suits it."""

from functools import partial

from cpsched_heuristics.core.driver import Searchers
from cpsched_heuristics.core.engines import Engine
from cpsched_heuristics.core.features import JOB_SUMS, REGULAR_TERMS, SHOP_SHAPES, Feature
from cpsched_heuristics.core.randomness import Stream
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import Orders, Shop, job_count, shop_features
from cpsched_heuristics.search.shop_search import ShopSearch

_LONG_ORDER_BOOK = 400  # jobs
_NEAR_BOUND = 1.03

_ANY = SHOP_SHAPES | REGULAR_TERMS
_PARALLEL = Feature.SETUPS | Feature.RELEASES
_ANY_PARALLEL = _PARALLEL | Feature.DETERIORATION | REGULAR_TERMS
_MAKESPAN = _PARALLEL | Feature.MAKESPAN
_CONVEX = Feature.MAKESPAN | Feature.SETUP_TIME | Feature.COMPLETIONS | Feature.TARDINESS


def _search(name: str, entry: str, takes: Feature, needs: Feature = Feature.NONE, fits: str = "") -> Engine:
    return Engine(name, f"cpsched_heuristics.search.{entry}", takes, needs, fits)


LIST_SCHEDULE = Engine("dispatch", "cpsched_heuristics.core.shop.dispatch:dispatch", _ANY)
CAMPAIGNS = _search(
    "campaigns", "parallel.makespan.campaigns:start_in_campaigns", _MAKESPAN, Feature.SETUPS, "suits_campaigns"
)
BATCHES = _search("batches", "parallel.batching:start_in_batches", _ANY_PARALLEL)
POPULATION = _search(
    "population", "single.population:PopulationSearch", Feature.SETUPS | _CONVEX, fits="suits_population"
)
BEAM = _search(
    "beam",
    "flow.beam.search:BeamSearch",
    _ANY & ~(Feature.DETERIORATION | Feature.MAX_TARDINESS),
    JOB_SUMS | Feature.MAKESPAN,
    "suits_beam",
)
ONE_ORDER = _search(
    "one order", "flow.one_order:OneOrderSearch", _ANY & ~Feature.PERMUTATION, Feature.STAGES, "suits_one_order"
)
CUTS = _search(
    "cuts", "flow.cuts.search:CutSearch", SHOP_SHAPES & ~Feature.DETERIORATION | _CONVEX & ~Feature.MAKESPAN, JOB_SUMS
)
SEARCHES = (
    _search(
        "edge assembly",
        "parallel.makespan.tours:EdgeAssembly",
        _MAKESPAN | Feature.SETUP_TIME,
        Feature.SETUPS,
        "cpsched_heuristics.bounds.tour:is_tour",
    ),
    _search(
        "chains",
        "parallel.makespan.relinking:ChainSearch",
        Feature.SETUPS | Feature.MAKESPAN,
        Feature.SETUPS,
        "cpsched_heuristics.bounds.soft_flow:suits_soft_flow",
    ),
    _search("pieces", "parallel.makespan.pieces:PieceSearch", _MAKESPAN, _PARALLEL, "suits_pieces"),
    _search("makespan", "parallel.makespan.annealing:MakespanSearch", _MAKESPAN, Feature.MAKESPAN),
    _search(
        "assignments",
        "parallel.deteriorating:DeterioratingSearch",
        Feature.DETERIORATION | Feature.MAKESPAN,
        Feature.DETERIORATION,
        "suits_assignments",
    ),
    POPULATION,
    _search(
        "families",
        "parallel.families:FamilySearch",
        _PARALLEL | Feature.DETERIORATION | Feature.SETUP_TIME,
        fits="suits_families",
    ),
    _search("parallel", "parallel.general:ParallelSearch", _ANY_PARALLEL),
    ONE_ORDER,
    _search("queues", "flow.identical:QueueSearch", Feature.STAGES | Feature.MAKESPAN, fits="suits_queues"),
    BEAM,
    _search(
        "permutation",
        "flow.permutation:PermutationSearch",
        _MAKESPAN | Feature.STAGES | Feature.PERMUTATION,
        Feature.PERMUTATION,
        "suits_permutation",
    ),
    CUTS,
    _search(
        "condensed",
        "flow.condensed:CondensedSearch",
        _ANY & ~Feature.DETERIORATION,
        Feature.PERMUTATION,
        "suits_condensing",
    ),
    _search("stagewise", "flow.stagewise:StagewiseSearch", _ANY & ~Feature.PERMUTATION, fits="suits_stagewise"),
    _search("flow", "flow.general:FlowSearch", _ANY),
)


def search_for(shop: Shop, features: Feature, at_once: bool = False) -> Engine:
    """`at_once` asks for one that gains from its first steps on, as a population does not."""
    return next(each for each in SEARCHES if not (at_once and each is POPULATION) and each.suits(features, shop))


def search_after(first: Engine, shop: Shop) -> Engine:
    """The one that `first` hands over to."""
    return next(each for each in SEARCHES[SEARCHES.index(first) + 1 :] if each.suits(shop_features(shop), shop))


def searches_for(run: ShopRun) -> list[Engine]:
    return _with_followers(search_for(run.shop, run.features), run.shop)


def _with_followers(first: Engine, shop: Shop) -> list[Engine]:
    shops = [shop._replace(permutation=True), shop] if first is ONE_ORDER else [shop] * (first is BEAM)
    return [first, *(engine for each in shops for engine in _with_followers(search_after(first, each), each))]


def new_search(shop: Shop, stream: Stream) -> ShopSearch:
    """For one step of another search."""
    search: ShopSearch = search_for(shop, shop_features(shop), at_once=True).load()(shop, stream, 0)
    return search


def starts_for(run: ShopRun) -> list[Engine]:
    long = job_count(run.shop) >= _LONG_ORDER_BOOK
    return [each for each in (CAMPAIGNS, LIST_SCHEDULE, *[BATCHES] * long) if each.suits(run.features, run.shop)]


def start(run: ShopRun) -> Searchers[Orders]:
    """Offer first schedules, and return the workers that will improve them."""
    for engine in starts_for(run):
        if engine is LIST_SCHEDULE:
            run.offer(engine.load()(run.shop), engine.name)
        else:
            engine.load()(run)
        if run.answered() or run.best_cost <= _NEAR_BOUND * run.bound:
            break
    return Searchers(run, partial(_new_worker, run))


def _new_worker(run: ShopRun, stream: Stream, worker: int) -> ShopSearch:
    search: ShopSearch = search_for(run.shop, run.features).load()(run.shop, stream, worker)
    return search


def search(run: ShopRun) -> None:
    start(run).search(run)
