"""Ramírez Polo, Table 3: the bottleneck heuristic against the best schedule, and here also against a bound."""

from itertools import cycle, islice, product
from statistics import fmean

from cpsched.studies.experiments.study import Study, Table, percent_above, two_places

# (result − best) / best, where the best is that of three heuristics.
_TABLE_3 = (
    "1.68 0.30 2.47 0.00 0.07 0.00 1.33 0.35 1.92 0.89 0.10 0.97 1.42 1.52 0.63 0.38 0.18 0.00 1.03 0.09 0.71 0.27"
)
_PUBLISHED = [100 * float(excess) for excess in _TABLE_3.split()]


def tables(study: Study) -> list[Table]:
    sizes = islice(cycle(product(range(15, 21), range(3, 6))), len(_PUBLISHED))
    trials = study.instances("ramirez", [{"jobs": jobs, "stages": stages} for jobs, stages in sizes])
    each, above_auto, above_bound = [], [], []
    for trial in study.solve(trials, "bottleneck"):
        heuristic, auto = trial.results["bottleneck"].objective, trial.results["auto"]
        above_auto.append(percent_above(heuristic, auto.objective))
        above_bound.append(percent_above(heuristic, auto.bound or 0))
        figures = (heuristic, auto.objective, auto.bound or 0, above_auto[-1], above_bound[-1])
        each.append((trial.name, *map(two_places, figures)))
    references = {
        "the paper's: the best of three heuristics": _PUBLISHED,
        "these: auto's schedule": above_auto,
        "these: auto's bound": above_bound,
    }
    summary = [
        (name, len(excess), *(two_places(figure(excess)) for figure in (min, fmean, max)))
        for name, excess in references.items()
    ]
    return [
        Table("Objectives", ("instance", "bottleneck", "auto", "bound", "above auto, %", "above bound, %"), each),
        Table("Percent of bottleneck above a reference", ("reference", "instances", "least", "mean", "most"), summary),
    ]
