"""López et al., Table 1: JIV against its variant."""

from collections.abc import Sequence
from itertools import cycle, islice, product
from statistics import fmean

from cpsched.studies.experiments.study import Study, Table, mean_above, percent_above, proven, two_places

_JIV = "99 79 33 65 82 95 84 78 69 49 70 50 90 107 32 47 39 46 30 42 46 42 47 41 62 66 87 82"
_VARIANT = "111 80 35 62 73 104 99 86 71 49 71 55 90 107 37 47 41 46 24 45 46 36 52 39 76 66 87 82"
_PUBLISHED = [(float(jiv), float(variant)) for jiv, variant in zip(_JIV.split(), _VARIANT.split(), strict=True)]


def tables(study: Study) -> list[Table]:
    sizes = islice(cycle(product(range(15, 21), range(3, 6))), len(_PUBLISHED))
    trials = study.instances("lopez", [{"jobs": jobs, "machines": machines} for jobs, machines in sizes])
    study.solve(trials, "jiv", "jiv-lpt")
    methods = ("jiv", "jiv-lpt", "auto")
    each = [(trial.name, *(two_places(trial.value(method)) for method in methods)) for trial in trials]
    pairs = [(trial.results["jiv"].objective, trial.results["jiv-lpt"].objective) for trial in trials]
    above_auto = [mean_above(trials, method, "auto") for method in methods[:2]]
    headers = ["instances", "jiv wins", "ties", "jiv-lpt wins", "jiv-lpt above jiv, %"]
    headers += ["jiv above auto, %", "jiv-lpt above auto, %", "auto proven"]
    summary = [
        ("the paper's", *_contest(_PUBLISHED), "-", "-", "-"),
        ("these", *_contest(pairs), *above_auto, proven(trials)),
    ]
    return [Table("Makespans", ("instance", *methods), each), Table("JIV against its variant", headers, summary)]


def _contest(pairs: Sequence[tuple[float, float]]) -> tuple[int, int, int, str]:
    excess = [percent_above(variant, jiv) for jiv, variant in pairs]
    return (
        sum(each > 0 for each in excess),
        excess.count(0),
        sum(each < 0 for each in excess),
        two_places(fmean(excess)),
    )
