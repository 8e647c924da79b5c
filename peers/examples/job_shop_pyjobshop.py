from itertools import pairwise

from pyjobshop import Model

# For each job its steps, and for each step the time on every machine that can run it.
routes = [
    [{"M1": 3, "M2": 5}, {"M3": 2}],
    [{"M1": 2}, {"M2": 4, "M3": 6}],
    [{"M2": 3, "M3": 2}, {"M1": 2}],
]

model = Model()
machines = {name: model.add_machine() for name in ("M1", "M2", "M3")}
for route in routes:
    tasks = [model.add_task() for _ in route]
    for task, times in zip(tasks, route, strict=True):
        for name, time in times.items():
            model.add_mode(task, machines[name], time)
    for before, after in pairwise(tasks):
        model.add_end_before_start(before, after)
result = model.solve(display=False)
