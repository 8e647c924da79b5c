"""Vallada and Ruiz's model. The numbers in comments are the paper's."""

from ortools.sat.python import cp_model

from cpsched.models.papers.arcs import Arcs, chosen, completions
from cpsched.models.papers.mip import Mip
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NO_JOB, Orders, job_count, machine_count


def build(run: ShopRun, start: Incumbent[Orders]) -> Mip:
    model, longest = cp_model.CpModel(), start.cost
    jobs, machines = range(job_count(run.shop)), range(machine_count(run.shop))
    arcs = Arcs(run, model, start.schedule, closed=False)  # (10)
    completion = {(machine, job): model.new_int_var(0, longest, "") for machine in machines for job in jobs}  # (8)
    makespan = model.new_int_var(0, longest, "")
    model.minimize(makespan)  # (1)
    for job in jobs:
        model.add(sum(chosen(arcs.into[machine, job]) for machine in machines) == 1)  # (2)
        model.add(sum(chosen(arcs.out_of[machine, job]) for machine in machines) <= 1)  # (3)
    for machine in machines:
        model.add(chosen(arcs.out_of[machine, NO_JOB]) <= 1)  # (4)
    for arc in arcs:
        earlier: cp_model.LinearExprT = 0  # (7)
        if arc.before != NO_JOB:
            predecessors = [other for other in arcs.into[arc.machine, arc.before] if other.before != arc.after]
            model.add(chosen(predecessors) >= arc.chosen)  # (5)
            earlier = completion[arc.machine, arc.before]
        big = longest + arc.time
        model.add(completion[arc.machine, arc.after] + big * (1 - arc.chosen) >= earlier + arc.time)  # (6)
    for end in completion.values():
        model.add(makespan >= end)  # (9)
    hinted = completions(run.shop, start.schedule)
    model.add_hint(makespan, longest)
    for place, end in completion.items():
        model.add_hint(end, hinted.get(place, 0))
    return Mip(model, arcs.read)
