"""The versions of the format. What an older one means is settled here, and nothing later asks for the version."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from cpsched.errors import InputError, quoted

if TYPE_CHECKING:
    from cpsched.data.problem import Job, Problem

Version = Literal[1, 2]
VERSION: Version = 2


def check_version(document: object, kind: str) -> None:
    """Refuse another version before its unknown fields bury the cause."""
    version = document.get("version", VERSION) if isinstance(document, Mapping) else VERSION
    if isinstance(version, bool) or not isinstance(version, int | float) or version not in range(1, VERSION + 1):
        cure = "Leave it out, or upgrade cpsched."
        raise InputError(f"version: {quoted(version)} is not a known {kind} version. {cure}")


def migration(problem: "Problem") -> dict[str, Any]:
    """The fields to change, so that the newest version means the same. Version 1 had other defaults."""
    if problem.version == VERSION:
        return {}
    objective = problem.objective if "objective" in problem.model_fields_set else "makespan"
    jobs = tuple(map(_pausing, problem.jobs)) if problem.uses("max_wait") else problem.jobs
    return {"version": VERSION, "objective": objective, "jobs": jobs}


def _pausing(job: "Job") -> "Job":
    return job.model_copy(update={"pauses": True}) if job.pauses is None and job.limits_waits else job
