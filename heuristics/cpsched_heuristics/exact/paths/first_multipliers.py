"""A first guess at what each job of one stage is worth to a machine."""

import itertools

import numpy as np

from cpsched_heuristics.core.records import Floats
from cpsched_heuristics.core.shop.tables import NO_JOB, Orders, Shop, job_count, machine_count, orders_as_lists, setup
from cpsched_heuristics.core.shop.timing import job_cost, time_orders


def first_multipliers(shop: Shop, orders: Orders) -> Floats:
    """What each job costs in a fair schedule, with what it costs the later jobs of its machine by delaying them."""
    completion, multipliers = time_orders(shop, orders).completion, np.zeros(job_count(shop))
    for machine, jobs in enumerate(orders_as_lists(orders)):
        urgency = shop.makespan_weight / machine_count(shop)
        for before, job in reversed(list(itertools.pairwise([NO_JOB, *jobs]))):
            setup_time = setup(shop, machine, before, job)
            delay = (setup_time + shop.processing[job, machine]) * urgency
            multipliers[job] = job_cost(shop, job, completion[job]) + shop.setup_weight * setup_time + delay
            urgency += shop.job_costs[job].rate + shop.job_costs[job].late_rate * (completion[job] > shop.due[job])
    return multipliers
