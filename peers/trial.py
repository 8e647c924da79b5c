"""One run of PyJobShop on a cpsched problem, judged by cpsched's checker."""

import resource
import time
from dataclasses import replace

from pyjobshop import SolveStatus

from cpsched import Problem, check
from cpsched.data.result import relative_gap
from cpsched.studies.benchmark.rows import Row
from cpsched.studies.benchmark.trial import Trial, watching_memory
from peers.translation import Translation


class PyJobShopTrial(Trial):
    """The solver gets the whole time limit; building its model comes on top, and counts in `seconds`."""

    def measure(self, problem: Problem, row: Row) -> Row:
        _limit_memory(self.options["memory_gb"])
        began = time.perf_counter()
        with watching_memory() as peak:
            translation = Translation(problem)
            result = translation.solver.solve(time_limit=row.time_limit, num_workers=row.workers, random_seed=row.seed)
        row = replace(row, seconds=round(time.perf_counter() - began, 4), peak_mb=peak.megabytes)
        if result.status == SolveStatus.TIME_LIMIT:
            return replace(row, status="none", stopped_by="time_limit")
        if result.status not in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE):
            return replace(row, error=f"PyJobShop ended with the status {result.status.value}")
        report = check(problem, translation.placements(result.best))
        if not report.ok:
            return replace(row, error=f"the checker refused its schedule: {report.violations[0]}")
        bound = 0 if translation.horizon else min(report.objective, translation.in_users_terms(result.lower_bound))
        proven = result.status == SolveStatus.OPTIMAL and not translation.horizon and len(problem.goals) == 1
        return replace(
            row,
            status="optimal" if proven else "feasible",
            objective=report.objective,
            bound=bound,
            gap=relative_gap(report.objective, bound),
            stopped_by="proof" if proven else "time_limit",
        )


def _limit_memory(gigabytes: float) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 1e9), resource.getrlimit(resource.RLIMIT_AS)[1]))
