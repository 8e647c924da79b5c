"""The turns of the engines on a Plant.

0. In a large replan, the search from the news. By default, that is all.
1. First plans, and a short opening of the general search.
2. The problem without its rules, for as long as its schedules keep them at no loss.
3. A specialist search, on all workers: for a trial if it overlooks some rule, else for an opening.
4. Half the workers go on with that specialist, or else the general search. The others prove, and then join them.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, cast

from cpsched.engine.scale import Scale
from cpsched.methods import engines
from cpsched.methods.guard import prove_guarded
from cpsched.methods.portfolio.sharing import Provers, is_counted, opening, search_beside
from cpsched.methods.portfolio.shop import shop_engines, solve_shop
from cpsched_heuristics.core.driver import Searchers
from cpsched_heuristics.core.engines import Engine
from cpsched_heuristics.core.features import JOB_SUMS, Feature
from cpsched_heuristics.core.plant.dispatch import dispatch_plant
from cpsched_heuristics.core.plant.run import PlantRun
from cpsched_heuristics.core.plant.tables import Plan, plant_features
from cpsched_heuristics.core.run import SIMPLE_BOUND
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NEVER
from cpsched_heuristics.search.general.cycles import GeneralSearch, suits_general_search
from cpsched_heuristics.search.general.outwards import search_for_large_gains, search_outwards
from cpsched_heuristics.search.lists.annealing import ListSearch
from cpsched_heuristics.search.routes.network import loses_nothing, takes_hands

if TYPE_CHECKING:
    from cpsched_heuristics.core.plant.relaxation import Relaxation

# Shares are of the time left, and each is the most that its turn may take.
_NEWS_SHARE, _FIRST_NEWS_SHARE = 0.85, 0.25  # the latter where all of a replan is searched afterwards
_BATCHING_SHARE = 0.05
_RELAXED_SHARE = 0.9  # for all the goals together
_RELAXED_TRIAL_SHARE, _LONGEST_RELAXED_TRIAL = 0.03, 1.0  # for which it may go on without a lossless schedule
_RELAXED_PATIENCE = 0.3  # and this much of the time for which they have been lossless
_DRAFTING_SHARE, _FEWEST_DRAFTED = 0.45, 100  # operations; with fewer, a proof may be near
_TRIAL_SHARE, _RANKED_TRIAL_SHARE = 0.1, 0.6  # the latter where a specialist overlooks only the later goals
_LONGEST_TRIAL = 4e-4  # seconds, times the square of the operations: the provers wait meanwhile
_SPECIALIST_OPENING_SHARE, _SPECIALIST_OPENING_SECONDS = 0.05, 2e-3  # the latter for each operation
_DOUBTING_SHARE = 0.3  # for a specialist, while no plan keeps the rules
_SKETCH_SHARE = 0.6
_SKETCHED_ROUNDS, _SHORTEST_ROUNDS, _LOCAL_SKETCH_SHARE = (
    (0.1, 0.3, 1.0),
    1.0,
    0.6,
)  # the list search has the rest of each
_FIRST_REFUTING_SHARE = 0.1  # for the search, before a conflict is looked for again
_RELAXED_BOUNDING_SHARE = 0.15  # of the provers' time
_SLIGHT_LATENESS = 0.1  # typical operations, for the mean job
_PROVABLE_OPERATIONS, _LEAST_PROOF_SHARE = 120, 0.1  # beside a specialist on routes
_SECONDS_TO_BEGIN = 5e-6  # for each option: a prover's preparation, which cannot be stopped half-way
_TINY_PLANT = 10  # operations; the interval model comes before all bounds there
_SMALL_PLANT = 400  # options; and there, before the relaxation
_FEW_OPERATIONS, _LEAST_POLISHING_MOVES, _LAST_POLISHING_SECONDS = 100, 100, 1.0  # the moves are for each operation

STARTS = {engines.RULE_TUNING: 0.6, engines.LINE_BEAM: 0.4}
SPECIALISTS = (engines.TIME_WARP, engines.SWEEPS, engines.TABU, engines.JOB_INSERTION)
BOUNDS = {engines.SEQUENCE: 0.6, engines.CAPACITY: 0.2, engines.BATCH_BOUND: 0.8}
"""With their shares."""


def raise_simple_bounds(run: PlantRun) -> None:
    goals = range(run.goals)
    if all(engines.PLANT_BOUND.suits(plant_features(run.plant, goal), run.plant) for goal in goals):
        for goal, bound in enumerate(engines.PLANT_BOUND.load()(run.plant)):
            run.raise_bound(bound, SIMPLE_BOUND, goal)


class PlantPortfolio:
    """`scale` has the words for a conflict. A plant that is a Shop's has none, and its first goal has had its turns."""

    def __init__(self, run: PlantRun, provers: Provers, scale: Scale | None) -> None:
        self._run, self._provers, self._scale = run, provers, scale
        self._relaxations: dict[int, Relaxation] = {}
        self._searching = GeneralSearch if suits_general_search(run.plant) else ListSearch
        self._general = Searchers(run, partial(self._searching, run.plant))
        self._is_tour = self._suits(engines.NO_WAIT_TOUR)
        self._specialist = None if self._is_tour else next(filter(self._suits, SPECIALISTS), None)
        self._taking_over: Searchers[Plan] | None = None
        self._sketch: Callable[[PlantRun, range], None] | None = None

    def engines(self) -> list[object]:
        starts = filter(self._suits, (engines.PLANT_BATCHES, *STARTS, engines.NO_WAIT_TOUR, engines.LOCAL_SKETCH))
        chosen = [engines.PLANT_BOUND, *starts, *filter(None, [self._specialist])]
        for goal in range(self._run.stated):
            chosen += self._bounds_for(goal)
            if relaxation := self._relaxation(goal):
                chosen += shop_engines(relaxation.run, self._shop_provers)
        return [self._searching, dispatch_plant, *(engine.load() for engine in chosen)]

    def solve(self, run: PlantRun) -> None:
        timed = run.rules.iterations is None
        if self._suits(engines.OUTWARDS) and self._attend_to_news(run):
            return
        run.offer(dispatch_plant(run.plant), "dispatch")
        if self._suits(engines.PLANT_BATCHES) and not (run.stopped() or run.open_goal()):
            engines.PLANT_BATCHES.load()(_share_of(run, _BATCHING_SHARE))
        if timed and self._suits(engines.SKETCH):
            self._sketch = self._sketching(run)
        if timed:
            self._search_generally(opening(run, len(run.plant.options)), range(run.workers))
            self._solve_relaxed(run)
        self._try_specialists(run)
        if self._provers is Provers.NONE or is_counted(run):
            self._search(run, range(run.workers))
        else:
            search_beside(run, self._search_or_refute, self._prove)
        self._finish_polishing(run)

    def _attend_to_news(self, run: PlantRun) -> bool:
        """Returns whether that is all that a replan is to do."""
        assert self._scale is not None
        assert self._scale.commitments is not None
        keeps_to_news = self._scale.commitments.keeps_to_news
        search_outwards(
            run, _timed_share(run, _NEWS_SHARE if keeps_to_news else _FIRST_NEWS_SHARE), self._scale.former_ends()
        )
        if keeps_to_news and run.best.keeps_rules:
            search_for_large_gains(run, run.part())
        return keeps_to_news and run.best.keeps_rules

    def _finish_polishing(self, run: PlantRun) -> None:
        """Loading the search can use up all of a small problem's time for ties, so it gets some moves in any case."""
        if run.settled() and run.size < _FEW_OPERATIONS and run.rules.iterations is None:
            part = run.polishing_by_count(_LEAST_POLISHING_MOVES * run.size, _LAST_POLISHING_SECONDS)
            Searchers(part, partial(self._searching, run.plant)).search(part)

    def _suits(self, engine: Engine) -> bool:
        for_first_goal = self._scale is not None or engine is engines.PLANT_BATCHES
        return for_first_goal and engine.suits(self._run.features, self._run.plant)

    @property
    def _shop_provers(self) -> Provers:
        return Provers.ALL if self._provers is Provers.ALL else Provers.NONE

    def _relaxation(self, goal: int) -> "Relaxation | None":
        run = self._run
        if goal >= run.stated or run.infeasible or not (goal or self._scale):
            return None
        if goal not in self._relaxations and engines.RELAXATION.suits(plant_features(run.plant, goal), run.plant):
            self._relaxations[goal] = relaxation = engines.RELAXATION.load()(run, goal)
            relaxation.run.raise_bound(engines.SHOP_BOUND.load()(relaxation.run.shop), SIMPLE_BOUND)
        return self._relaxations.get(goal)

    def _relax(self, part: PlantRun, relaxation: "Relaxation", provers: Provers) -> None:
        method: Callable[[ShopRun], None] = partial(solve_shop, provers=provers)
        part = part.until(lambda: part.open_goal() > relaxation.goal)
        prove_guarded(part, partial(relaxation.solve, method=method))

    def _solve_relaxed(self, run: PlantRun) -> None:
        if run.stopped() or self._is_tour or not (relaxation := self._relaxation(run.open_goal())):
            return
        goals_left, began = run.stated - relaxation.goal, run.clock.elapsed()
        part = run.part(_RELAXED_SHARE * run.remaining() / min(goals_left, 1.25))
        trial = min(_RELAXED_TRIAL_SHARE * part.remaining(), _LONGEST_RELAXED_TRIAL)

        def left_behind() -> bool:
            lossless_until = max(began, relaxation.lossless_until)
            patience = trial + _RELAXED_PATIENCE * (lossless_until - began)
            return not relaxation.loses_nothing and run.clock.elapsed() > lossless_until + patience

        self._relax(part.until(left_behind), relaxation, self._shop_provers)
        # For these costs, the specialists give a better start even if the rules add to it.
        features = relaxation.run.features
        if features & (JOB_SUMS if features & Feature.STAGES else Feature.TARDINESS) and run.size >= _FEWEST_DRAFTED:
            part = run.part(_DRAFTING_SHARE * run.remaining() / goals_left)
            self._relax(part.until(lambda: not relaxation.keeps_rules), relaxation, Provers.NONE)

    def _try_specialists(self, run: PlantRun) -> None:
        for start in filter(self._suits, STARTS):
            start.load()(_share_of(run, STARTS[start]))
        if run.stopped() or run.open_goal():
            return
        share, timed = _RANKED_TRIAL_SHARE if run.stated > 1 else 1.0, run.rules.iterations is None
        if self._is_tour:
            tour = engines.NO_WAIT_TOUR.load()(run)
            tour.solve(
                _share_of(run, share if tour.is_exact else _TRIAL_SHARE),
                partial(solve_shop, provers=self._shop_provers),
            )
        elif self._specialist:
            searchers: Searchers[Plan] = self._specialist.load()(run)
            if (share := share if self._overlooks_nothing(self._specialist) else _TRIAL_SHARE) < 1:
                part = _share_of(run, share)
                searchers.search(part.part(_LONGEST_TRIAL * run.size**2) if timed else part)
                return
            self._taking_over = searchers
            if timed:
                searchers.search(_share_of(run, _SPECIALIST_OPENING_SHARE).part(_SPECIALIST_OPENING_SECONDS * run.size))

    def _overlooks_nothing(self, specialist: Engine) -> bool:
        if specialist is engines.TIME_WARP:
            return True
        if specialist is engines.JOB_INSERTION:
            return not self._run.features & (Feature.CALENDARS | Feature.RESOURCES)
        overlooked = Feature.NONE if specialist is engines.SWEEPS or takes_hands(self._run.plant) else Feature.RESOURCES
        return not self._run.features & overlooked and loses_nothing(self._run.plant)

    def _sketching(self, run: PlantRun) -> Callable[[PlantRun, range], None]:
        """The general search on the plant without its crews, whose best plan the real one then starts from."""
        sketch, ends = engines.SKETCH.load()(run), run.clock.elapsed() + _SKETCH_SHARE * run.remaining()
        sketch.run.offer(run.best.schedule, run.best.source)
        searchers = Searchers(sketch.run, partial(GeneralSearch, sketch.run.plant))

        def search(part: PlantRun, workers: range) -> None:
            if (left := ends - part.clock.elapsed()) > 0:
                sketch.solve(part.part(left), partial(searchers.search, workers=workers))
                for worker in workers:
                    cast(GeneralSearch, self._general.search_of(worker)).suggest(sketch.best_plan())

        return search

    def _search_generally(self, run: PlantRun, workers: range) -> None:
        if self._sketch:
            self._sketch(run, workers)
        if run.rules.iterations is None and self._suits(engines.LOCAL_SKETCH):
            for share in _SKETCHED_ROUNDS if run.remaining() > _SHORTEST_ROUNDS else _SKETCHED_ROUNDS[-1:]:
                part = run.part(share * run.remaining())
                engines.LOCAL_SKETCH.load()(part.part(_LOCAL_SKETCH_SHARE * part.remaining()), workers)
                self._general.search(part, workers)
        if len(run.plant.kept) < run.size:
            self._general.search(run, workers)

    def _search(self, run: PlantRun, workers: range) -> None:
        if self._taking_over:
            part = run.until(lambda: run.open_goal() > 0 or run.infeasible)
            if run.in_doubt() and run.rules.iterations is None:
                # Only the general search looks for the plan that breaks the rules least.
                gives_up_at = run.clock.elapsed() + _DOUBTING_SHARE * run.remaining()
                part = part.until(lambda: run.in_doubt() and run.clock.elapsed() > gives_up_at)
            self._taking_over.search(part, workers)
        self._search_generally(run, workers)

    def _search_or_refute(self, run: PlantRun, workers: range) -> None:
        """While the search's best plan breaks rules, the last workers ask now and then whether every plan must."""
        seconds = _FIRST_REFUTING_SHARE * run.remaining()
        while workers.stop == run.workers and run.rules.iterations is None and run.in_doubt() and not run.stopped():
            self._search_generally(run.part(seconds).until(lambda: not run.in_doubt()), workers)
            use_intervals("look_for_conflict", self._scale, run.part(workers=len(workers)))
            seconds *= 2
        self._search(run, workers)

    def _prove(self, run: PlantRun) -> None:
        if self._taking_over and self._specialist is not engines.TIME_WARP:
            # Beyond small plants, a proof comes soon or never, and the search makes better use of the workers.
            run = run.part(max(_LEAST_PROOF_SHARE, (_PROVABLE_OPERATIONS / run.size) ** 2) * run.remaining())
        size = len(run.plant.options)
        turns: list[Callable[[PlantRun], None]] = [self._prove_by_intervals]
        if self._provers is Provers.ALL:
            turns.insert(size <= _SMALL_PLANT, self._bound_without_rules)
            turns.insert(run.size <= _TINY_PLANT, self._bound)
        if run.in_doubt() and self._bounds_for(0) and size <= _SMALL_PLANT:  # they need a plan that keeps the rules
            turns.insert(0, lambda run: self._prove_by_intervals(run.until(lambda: run.best_cost < NEVER)))
        for turn in turns:
            if not run.stopped() and run.remaining() > _SECONDS_TO_BEGIN * size:
                turn(run)

    def _bounds_for(self, goal: int) -> list[Engine]:
        run = self._run
        if self._provers is not Provers.ALL or goal >= run.stated or not (goal or self._scale):
            return []
        return [each for each in BOUNDS if each.suits(plant_features(run.plant, goal), run.plant)]

    def _bound(self, run: PlantRun) -> None:
        plant, goal = run.plant, run.open_goal()
        for engine in self._bounds_for(goal):
            part, is_large = run.part(BOUNDS[engine] * run.remaining()), len(plant.jobs) > _FEWEST_DRAFTED
            # Where next to nothing is late, a relaxation has nothing late, and the search may yet get there too.
            slight = is_large * _SLIGHT_LATENESS * plant.typical * plant.job_costs.late_rate[goal].sum()
            prove_guarded(part.until(partial(_costs_under, run, goal, slight)), engine.load())

    def _bound_without_rules(self, run: PlantRun) -> None:
        goal = run.open_goal()
        own = self._bounds_for(goal)
        beaten = own == [engines.SEQUENCE] or (own and len(run.plant.jobs) > _FEWEST_DRAFTED)
        if not beaten and (relaxation := self._relaxation(goal)):
            self._relax(run.part(_RELAXED_BOUNDING_SHARE * run.remaining()), relaxation, Provers.ALL)

    def _prove_by_intervals(self, run: PlantRun) -> None:
        use_intervals("prove_beside_search", self._scale, run)


def use_intervals(task: str, scale: Scale | None, run: PlantRun) -> None:
    from cpsched.models import interval  # CP-SAT takes a while to import

    prove_guarded(run, partial(getattr(interval, task), scale=scale))


def _costs_under(run: PlantRun, goal: int, cost: float) -> bool:
    return not run.bounds[goal] and run.best.score[1 + goal] < cost


def _share_of(run: PlantRun, share: float) -> PlantRun:
    """Until the first goal is proven."""
    return _timed_share(run, share).until(lambda: run.open_goal() > 0)


def _timed_share(run: PlantRun, share: float) -> PlantRun:
    """Counted iterations are not cut short by the clock."""
    return run.part() if run.rules.iterations is not None else run.part(share * run.remaining())
