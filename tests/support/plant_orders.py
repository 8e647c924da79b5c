"""The best score of a tiny plant, by timing every order with every choice of machines."""

from itertools import permutations, product

import numpy as np

from cpsched_heuristics.plant.tables import untimed_plan
from cpsched_heuristics.plant.timing import time_plan


def every_score(plant):
    operations = plant.operations
    waiting = np.repeat(np.arange(len(operations)), operations.end_link - operations.first_link)
    links = list(zip(plant.links.operation.tolist(), waiting.tolist(), strict=True))
    choices = list(product(*map(range, operations.first_option, operations.end_option)))
    for order in permutations(range(len(operations))):
        if all(order.index(earlier) < order.index(later) for earlier, later in links):
            for choice in choices:
                yield time_plan(plant, untimed_plan(np.array(order), np.array(choice))).score
