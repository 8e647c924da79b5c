"""Vallada and Ruiz: the genetic algorithm against the best values that were published with it."""

from itertools import cycle, product

from cpsched.studies.experiments.study import Study, Table, grouped, mean_above

_BEST_2011 = "published best_2011"


def tables(study: Study) -> list[Table]:
    sizes = zip(product(range(50, 251, 50), range(10, 31, 5)), cycle((9, 49, 99, 124)))
    design = [{"jobs": jobs, "machines": machines, "max_setup": longest} for (jobs, machines), longest in sizes]
    trials = study.solve(study.instances("vallada", design), "multiple-insertion", "genetic")
    if all(_BEST_2011 in trial.published for trial in trials):
        reference, title = _BEST_2011, "Percent above the best values of 2011"
    else:
        reference, title = "genetic", "Percent above genetic (the best values of 2011 need the original instances)"
    methods = ("multiple-insertion", "genetic", "auto")
    groups = [*grouped(trials, lambda trial: trial.size).items(), (("all", "all"), trials)]
    rows = [(*size, len(group), *(mean_above(group, each, reference) for each in methods)) for size, group in groups]
    return [Table(title, ("jobs", "machines", "instances", *methods), rows)]
