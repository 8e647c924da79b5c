from pyjobshop import Model

times, breaks = [5, 4, 3, 6], [(4, 6), (10, 12)]

model = Model()
machines = [model.add_machine(breaks=breaks) for _ in range(2)]
for time in times:
    task = model.add_task(allow_breaks=True)
    for machine in machines:
        model.add_mode(task, machine, time)
result = model.solve(display=False)
