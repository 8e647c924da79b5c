"""A problem without its lots and overlaps. Its plans hold with them too, and it gets the specialists."""

from cpsched.data.problem import Problem
from cpsched.errors import InputError
from cpsched_heuristics.core.features import Feature

_FEWEST_OPERATIONS = 30
_SHARE, _SHARE_WITH_OVERLAP = 0.85, 0.6  # of the time; overlap gains more, and at once


def share_for_whole_orders(features: Feature, operations: int) -> float:
    if (
        not features & (Feature.LOTS | Feature.TRANSFERS)
        or features & Feature.REPLANNING
        or operations < _FEWEST_OPERATIONS
    ):
        return 0.0
    return _SHARE_WITH_OVERLAP if features & Feature.TRANSFERS else _SHARE


def with_whole_orders(problem: Problem) -> Problem | None:
    """None if some job can be done only in lots."""
    document = problem.to_dict()
    for job in document["jobs"]:
        for record in (job, *job.get("route", ())):
            record.pop("lots", None)
            record.pop("transfer", None)
    try:
        return Problem.model_validate(document)
    except InputError:
        return None
