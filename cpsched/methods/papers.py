"""The five papers' methods: what each takes, and its parameters. The code is imported when a method is used."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpsched.methods.method import Method, Parameter, Params, SizeLimit
from cpsched_heuristics.core.features import REGULAR_TERMS, Feature

if TYPE_CHECKING:
    from cpsched.engine.scale import Scale
    from cpsched_heuristics.core.run import Run

_Execute = Callable[["Run[Any]", "Scale", Params], None]


def _heuristic(name: str) -> _Execute:
    def execute(run: "Run[Any]", _: "Scale", params: Params) -> None:
        getattr(import_module(f"cpsched_heuristics.papers.{name}"), name)(run, **params)

    return execute


def _model(name: str) -> _Execute:
    def execute(run: Any, *_: object) -> None:
        from cpsched.models.papers.mip import solve_mip

        solve_mip(run, import_module(f"cpsched.models.papers.{name}").build, f"mip-{name}")

    return execute


_WITH_SETUPS = Feature.MAKESPAN | Feature.SETUPS
_WITH_RELEASES = _WITH_SETUPS | Feature.RELEASES
_WITH_DETERIORATION = Feature.MAKESPAN | Feature.DETERIORATION
_QUADRATIC = SizeLimit(jobs=2000, product=100_000)


PAPER_METHODS = (
    Method(
        "jiv",
        "López et al.: a list rule that avoids waiting for releases",
        _WITH_RELEASES,
        _heuristic("jiv"),
    ),
    Method(
        "jiv-lpt",
        "López et al.: JIV, opened with the longest of the earliest jobs",
        _WITH_RELEASES,
        _heuristic("jiv_lpt"),
        (Parameter("pool", 2, "the first jobs are chosen among the earliest pool × machines", 1, 200_000),),
    ),
    Method(
        "mip-vallada",
        "Vallada and Ruiz: the mixed-integer model",
        _WITH_SETUPS,
        _model("vallada"),
        size_limit=SizeLimit(power=3, product=10_000_000),
    ),
    Method(
        "multiple-insertion",
        "Vallada and Ruiz: each job to its best place",
        _WITH_SETUPS,
        _heuristic("multiple_insertion"),
    ),
    Method(
        "genetic",
        "Vallada and Ruiz: a genetic algorithm with local search",
        _WITH_SETUPS,
        _heuristic("genetic"),
        (
            Parameter("population", 80, "individuals", 2, 10_000),
            Parameter("pressure", 3.0, "percent of the population in a tournament", 0, 100),
            Parameter("crossover", 0.5, "the chance of a crossover", 0, 1),
            Parameter("mutation", 0.5, "the chance of a shift mutation", 0, 1),
            Parameter("local_search", 1.0, "the chance of a local search", 0, 1),
        ),
        _QUADRATIC,
    ),
    Method(
        "mip-rabadi",
        "Rabadi et al.: the mixed-integer model",
        _WITH_SETUPS,
        _model("rabadi"),
        size_limit=SizeLimit(power=2, product=250_000),
    ),
    Method(
        "sap-sl",
        "Rabadi et al.: the shortest adjusted time to the smallest load",
        _WITH_SETUPS,
        _heuristic("sap_sl"),
    ),
    Method(
        "meta-raps",
        "Rabadi et al.: randomised SAP-SL with local search; 5,000 iterations unless told otherwise",
        _WITH_SETUPS,
        _heuristic("meta_raps"),
        (
            Parameter("priority", 20.0, "%p: percent of choices that take the best job", 0, 100),
            Parameter(
                "restriction", -1.0, "%r: the others take any in this percent of the range; -1: 400 / jobs", -1, 100
            ),
            Parameter("improvement", 50.0, "%i: schedules in this percent of the range are improved", 0, 100),
            Parameter("cycles", 10, "moves in one improvement", 0, 100),
        ),
        _QUADRATIC,
    ),
    Method(
        "partitioning",
        "Al-Salem, in Rabadi et al.: assign, balance, then sequence",
        _WITH_SETUPS,
        _heuristic("partitioning"),
        (
            Parameter("ratio", 0.7, "a job goes straight to its best machine if best / second best is lower", 0, 1),
            Parameter("theta", 0.7, "θ: the share of a job's mean setup in an estimated load", 0, 1),
        ),
        _QUADRATIC,
    ),
    Method(
        "mip-haddad",
        "Haddad and Moradinezhad: the position model",
        _WITH_DETERIORATION,
        _model("haddad"),
        size_limit=SizeLimit(power=2, product=120_000),
    ),
    Method(
        "ecga",
        "Haddad and Moradinezhad: the extended compact genetic algorithm",
        _WITH_DETERIORATION,
        _heuristic("ecga"),
        (
            Parameter("population", 1000, "individuals", 2, 20_000),
            Parameter("tournament", 4, "individuals in a tournament", 1, 100),
        ),
        SizeLimit(jobs=1000, product=200_000),
    ),
    Method(
        "annealing",
        "Haddad and Moradinezhad: simulated annealing by swaps",
        _WITH_RELEASES | REGULAR_TERMS | Feature.DETERIORATION,
        _heuristic("annealing"),
        (
            Parameter("temperature", 0.05, "the first temperature, as a fraction of the objective", 0, 1000),
            Parameter("cooling", 0.95, "each temperature as a fraction of the one before", 0.001, 0.99999),
            Parameter("swaps", 20, "swaps per job at each temperature", 1, 10**6),
        ),
    ),
    Method(
        "bottleneck",
        "Ramírez Polo: list rules around the busiest stage",
        _WITH_RELEASES | REGULAR_TERMS | Feature.STAGES,
        _heuristic("bottleneck"),
        (Parameter("speeds", "multiply", "how step 1 weighs work by speeds", choices=("multiply", "divide")),),
    ),
)
