"""Haddad and Moradinezhad, Tables 2 and 3: ECGA against annealing, and the effect of δ."""

from statistics import fmean

from cpsched.data.problem import Problem
from cpsched.studies.experiments.study import Study, Table, Trial, grouped, mean_above, percent_above, two_places

_METHODS = ("ecga", "annealing", "auto")
_HEADERS = (*_METHODS, "annealing above ecga, %", "paper: ECGA", "paper: annealing", "paper: above, %")
_MEDIUM = (25, 4)  # the paper does not give the size for Table 3

# (ECGA, annealing), by (jobs, machines, δ) and by δ.
_TABLE_2 = {
    (5, 2, 0.2): (34142, 34142),
    (5, 3, 0.4): (43622, 43622),
    (5, 5, 0.8): (18742, 20831),
    (10, 2, 0.2): (341201, 363101),
    (10, 4, 0.4): (359100, 389177),
    (10, 6, 0.8): (272732, 304645),
    (25, 2, 0.2): (3172107, 3201679),
    (25, 4, 0.4): (3305152, 3353239),
    (25, 10, 0.8): (3551189, 3687950),
    (50, 2, 0.2): (17512709, 17512815),
    (50, 6, 0.4): (15217431, 16191189),
    (50, 18, 0.8): (13447632, 14428721),
    (75, 5, 0.2): (28455311, 37799277),
    (75, 10, 0.4): (40012023, 43795066),
    (75, 20, 0.8): (47812415, 59054645),
}
_TABLE_3 = {
    0.1: (2904959, 3509469),
    0.2: (3049109, 3690822),
    0.3: (2469869, 3372463),
    0.4: (3759849, 4312127),
    0.5: (3467239, 4711154),
    0.6: (2980549, 4392259),
    0.7: (4039459, 5759277),
    0.8: (3944670, 6623464),
    0.9: (3345769, 5187022),
}


def tables(study: Study) -> list[Table]:
    design = [dict(zip(("jobs", "machines", "deterioration"), line, strict=True)) for line in _TABLE_2]
    trials = study.instances("haddad", design, _cell)
    # The same jobs meet every δ, so that nothing else differs between the rows.
    medium = min(
        (trial.size for trial in trials), key=lambda size: (abs(size[0] - _MEDIUM[0]), abs(size[1] - _MEDIUM[1]))
    )
    varied = [_with_rate(trial, rate) for trial in trials if trial.size == medium for rate in _TABLE_3]
    study.solve(trials + varied, "ecga", "annealing")
    by_size = [(*cell, *_compare(group, _TABLE_2.get(cell))) for cell, group in grouped(trials, _cell).items()]
    by_rate = [(rate, *_compare(group, _TABLE_3[rate])) for (*_, rate), group in grouped(varied, _cell).items()]
    return [
        Table("Table 2: mean makespans", ("jobs", "machines", "δ", *_HEADERS), by_size),
        Table(f"Table 3: the effect of δ on {medium[0]} jobs and {medium[1]} machines", ("δ", *_HEADERS), by_rate),
    ]


def _cell(trial: Trial) -> tuple[int, int, float]:
    return *trial.size, trial.problem.deterioration


def _with_rate(trial: Trial, rate: float) -> Trial:
    return Trial(
        f"{trial.name} at δ={rate}", Problem.model_validate(trial.problem.to_dict() | {"deterioration": rate}), {}
    )


def _compare(trials: list[Trial], published: tuple[int, int] | None) -> list[object]:
    means = [two_places(fmean(trial.results[method].objective for trial in trials)) for method in _METHODS]
    paper = [*published, two_places(percent_above(published[1], published[0]))] if published else ["-"] * 3
    return [*means, mean_above(trials, "annealing", "ecga"), *paper]
