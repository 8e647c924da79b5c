"""What ties modes, skills, lots, transfers and material to the rest of a problem."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cpsched.data.records import Job
from cpsched.data.routes import Routes
from cpsched.data.rule_consistency import Found, Jobs, task_path, unknown
from cpsched.data.rules import Step
from cpsched.errors import quoted
from cpsched.limits import MAX_ALL_MODES, MAX_OPERATIONS

if TYPE_CHECKING:
    from cpsched.data.problem import Problem


def process_faults(problem: "Problem", to_check: Jobs) -> Iterator[Found]:
    yield from _order_faults(problem)
    resources = {each.id for each in problem.resources}
    for index, resource in enumerate(problem.resources):
        for skill in resources.intersection(resource.skills):
            fault = f"{quoted(skill)} is also the name of a resource. Rename one of them."
            yield Found(("resources", index, "skills"), fault)
    materials = dict.fromkeys(each.id for each in problem.materials)
    for index, job in to_check if problem.uses("consumes", "produces", "transfer") else ():
        owners: tuple[Job | Step, ...] = (job, *(job.route or ()))
        for number, owner in enumerate(owners):
            for field, amounts in (("consumes", owner.consumes), ("produces", owner.produces)):
                if amounts and not materials:
                    cure = 'List each under "materials", with its stock and deliveries.'
                    yield Found((*task_path(index, number), field), f"the problem has no materials. {cure}")
                elif amounts and not amounts.keys() <= materials.keys():
                    yield from unknown((*task_path(index, number), field), amounts, materials, "material")
        if job.route and job.route[0].transfer is not None:
            fault = "no step comes before this one. Give it on the step that receives the parts."
            yield Found((*task_path(index, 1), "transfer"), fault)


def _order_faults(problem: "Problem") -> Iterator[Found]:
    if machine := next((each for each in problem.machines if each.takes_many), None):
        fault = f"it needs jobs to run one after another, but {quoted(machine.id)} takes several at once"
        for field in (name for name in ("permutation", "deterioration") if getattr(problem, name)):
            yield Found((field,), f"{fault}. Remove one of the two.")


def size_and_stage_faults(problem: "Problem", to_check: Jobs) -> Iterator[Found]:
    """Ask only where every name is known."""
    routes = Routes(problem)
    if problem.uses("lots"):
        count = sum(job.lots * len(routes.tasks(job)) for job in problem.jobs if job.lots > 1)
        if count > MAX_OPERATIONS:
            fault = f"{count:,} operations of lots are more than the limit of {MAX_OPERATIONS:,}"
            yield Found(("jobs",), f"{fault}. Give fewer lots, or split the problem.")
    if (count := sum(1 for _ in problem.all_modes)) > MAX_ALL_MODES:
        yield Found(("jobs",), f"{count:,} modes are more than the limit of {MAX_ALL_MODES:,}. Split the problem.")
    for index, job in to_check if problem.uses("modes") else ():
        if len({tuple(routes.stages_of(mode.processing)) for mode in job.modes or ()}) > 1:
            cure = 'Give each a time at the same stages, or give the job a "route" with modes on its steps.'
            yield Found(("jobs", index, "modes"), f"they visit different stages. {cure}")
