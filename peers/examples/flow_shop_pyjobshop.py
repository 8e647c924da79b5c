from pyjobshop import Model

times = [[3, 2], [1, 4], [2, 2]]  # [job, stage]
setups = [[0, 1, 3], [2, 0, 1], [1, 2, 0]]  # [before, after]

model = Model()
machines = [model.add_machine() for _ in range(2)]
tasks = [[model.add_task() for _ in machines] for _ in times]
for stage, machine in enumerate(machines):
    for job, own in enumerate(tasks):
        model.add_mode(own[stage], machine, times[job][stage])
        for after, other in enumerate(tasks):
            model.add_setup_time(machine, own[stage], other[stage], setups[job][after])
for first, second in tasks:
    model.add_end_before_start(first, second)
result = model.solve(display=False)
