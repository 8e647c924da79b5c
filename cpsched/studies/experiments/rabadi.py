"""Rabadi et al., Tables 4 and 5: the Partitioning Heuristic against the optimum, and against Meta-RaPS."""

from cpsched.engine.scale import Scale
from cpsched.engine.shop import shops_of
from cpsched.studies.experiments.study import Study, Table, Trial, grouped, mean_above, proven, two_places

_TIMES = ("balanced", "processing", "setup")
_SMALL_BELOW = 20  # jobs

# By (machines, jobs), a figure for each of _TIMES.
_TABLE_4 = {
    (2, 6): (3.70, 1.69, 1.97),
    (2, 7): (4.90, 3.19, 2.18),
    (2, 8): (3.30, 2.67, 2.67),
    (2, 9): (5.69, 2.57, 2.85),
    (4, 6): (3.30, 2.35, 2.86),
    (4, 7): (4.22, 3.44, 3.41),
    (4, 8): (2.79, 2.12, 2.31),
}
_TABLE_5 = {
    (2, 20): (4.70, 3.17, 3.11),
    (2, 40): (4.10, 2.44, 2.88),
    (2, 60): (3.19, 2.00, 1.88),
    (2, 80): (2.57, 1.50, 1.58),
    (2, 100): (2.33, 1.34, 1.22),
    (2, 120): (1.95, 1.11, 1.04),
    (4, 20): (6.76, 4.27, 4.51),
    (4, 40): (5.59, 3.35, 3.28),
    (4, 60): (3.74, 2.27, 2.30),
    (4, 80): (2.68, 1.72, 1.80),
    (4, 100): (3.23, 1.93, 2.00),
    (4, 120): (3.05, 1.96, 1.93),
    (6, 20): (7.76, 4.54, 4.27),
    (6, 40): (6.90, 3.99, 4.18),
    (6, 60): (6.96, 3.24, 3.51),
    (6, 80): (6.05, 4.23, 4.18),
    (6, 100): (4.27, 2.92, 2.70),
    (6, 120): (4.49, 3.12, 3.16),
    (8, 20): (7.34, 3.89, 5.17),
    (8, 40): (7.70, 4.75, 4.88),
    (8, 60): (8.06, 4.41, 3.69),
    (8, 80): (7.17, 3.40, 2.89),
    (8, 100): (5.07, 2.72, 2.50),
    (8, 120): (4.18, 2.05, 3.17),
    (10, 20): (6.42, 3.51, 4.03),
    (10, 40): (6.27, 3.62, 4.56),
    (10, 60): (8.21, 4.62, 4.04),
    (10, 80): (8.97, 3.66, 3.87),
    (10, 100): (6.55, 2.40, 2.81),
    (10, 120): (5.21, 1.18, 2.39),
    (12, 20): (7.89, 5.11, 4.25),
    (12, 40): (9.16, 4.87, 4.86),
    (12, 60): (9.52, 4.10, 4.43),
    (12, 80): (7.81, 4.26, 4.95),
    (12, 100): (9.21, 4.77, 4.55),
    (12, 120): (10.19, 3.60, 3.59),
}
_PUBLISHED = _TABLE_4 | _TABLE_5


def tables(study: Study) -> list[Table]:
    design = [{"jobs": jobs, "machines": machines, "times": times} for machines, jobs in _PUBLISHED for times in _TIMES]
    trials = study.instances("rabadi", design, lambda trial: (trial.size, _dominant(trial)))
    study.solve(trials, "partitioning", "meta-raps")
    sizes = grouped(trials, lambda trial: trial.size[::-1])
    small = [
        (*size, *_partitioning_above("auto", size, group), mean_above(group, "meta-raps", "auto"), proven(group))
        for size, group in sizes.items()
        if size[1] < _SMALL_BELOW
    ]
    large = [
        (*size, *_partitioning_above("meta-raps", size, group), mean_above(group, "auto", "meta-raps"))
        for size, group in sizes.items()
        if size[1] >= _SMALL_BELOW
    ]
    headers = ("machines", "jobs", "balanced", "processing dominant", "setup dominant")
    return [
        Table(
            "Table 4: percent of partitioning above auto (the paper's in brackets)",
            (*headers, "meta-raps above auto", "auto proven"),
            small,
        ),
        Table(
            "Table 5: percent of partitioning above meta-raps (the paper's in brackets)",
            (*headers, "auto above meta-raps"),
            large,
        ),
        _against_the_authors([trial for trial in trials if trial.published]),
    ]


def _dominant(trial: Trial) -> int:
    """An index into _TIMES. The longest processing time is about 1, 1.75 or 0.57 times the longest setup."""
    shop = shops_of(Scale(trial.problem))[0]
    ratio = shop.processing.max() / max(1, shop.setup_times.max())
    return 1 if ratio > 1.35 else 2 if ratio < 0.7 else 0


def _partitioning_above(reference: str, size: tuple[int, ...], trials: list[Trial]) -> list[str]:
    by_times = grouped(trials, lambda trial: (_dominant(trial),))
    published = _PUBLISHED.get((size[0], size[1]), (None,) * len(_TIMES))
    return [
        f"{mean_above(by_times.get((times,), []), 'partitioning', reference)} ({two_places(figure)})"
        for times, figure in enumerate(published)
    ]


def _against_the_authors(trials: list[Trial]) -> Table:
    pairs = {
        "partitioning": "published partitioning",
        "meta-raps": "published meta_raps",
        "auto": "published meta_raps",
    }
    rows = [
        (*size, len(group), *(mean_above(group, *pair) for pair in pairs.items()))
        for size, group in grouped(trials, lambda trial: trial.size[::-1]).items()
    ]
    title = "Percent above the authors' values on the same instances (auto: above their Meta-RaPS)"
    return Table(title, ("machines", "jobs", "instances", *pairs), rows)
