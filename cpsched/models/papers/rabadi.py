"""Rabadi, Moraga and Al-Salem's model. The numbers in comments are the paper's."""

from collections import defaultdict

from ortools.sat.python import cp_model

from cpsched.models.papers.arcs import Arc, Arcs, chosen, completions
from cpsched.models.papers.mip import Mip, keep_building
from cpsched_heuristics.core.run import Incumbent
from cpsched_heuristics.core.shop.run import ShopRun
from cpsched_heuristics.core.shop.tables import NO_JOB, Orders, job_count, machine_count


def build(run: ShopRun, start: Incumbent[Orders]) -> Mip:
    model, longest = cp_model.CpModel(), start.cost
    jobs, machines = range(job_count(run.shop)), range(machine_count(run.shop))
    arcs = Arcs(run, model, start.schedule, closed=True)  # (6)
    completion = [model.new_int_var(0, longest, "") for _ in jobs]  # (8)
    makespan = model.new_int_var(0, longest, "")
    model.minimize(makespan)  # (1)
    for job in jobs:
        keep_building(run)
        model.add(makespan >= completion[job])  # the paper leaves this out
        model.add(sum(chosen(arcs.into[machine, job]) for machine in machines) == 1)  # (2)
        for machine in machines:
            model.add(chosen(arcs.into[machine, job]) == chosen(arcs.out_of[machine, job]))  # (3)
    pairs: dict[tuple[int, int], list[Arc]] = defaultdict(list)
    for arc in arcs:
        if arc.after != NO_JOB:
            pairs[arc.before, arc.after].append(arc)
    for (before, after), modes in pairs.items():
        keep_building(run)
        earlier = 0 if before == NO_JOB else completion[before]  # (7)
        time = cp_model.LinearExpr.weighted_sum([arc.chosen for arc in modes], [arc.time for arc in modes])
        model.add(completion[after] >= earlier + time + longest * (chosen(modes) - 1))  # (4)
    for machine in machines:
        model.add(chosen(arcs.out_of[machine, NO_JOB]) == 1)  # (5)
    model.add_hint(makespan, longest)
    for (_, job), end in completions(run.shop, start.schedule).items():
        model.add_hint(completion[job], end)
    return Mip(model, arcs.read)
