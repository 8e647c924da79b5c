from cpsched import Job, Machine, Problem, Step, solve

# For each job its steps, and for each step the time on every machine that can run it.
routes = [
    [{"M1": 3, "M2": 5}, {"M3": 2}],
    [{"M1": 2}, {"M2": 4, "M3": 6}],
    [{"M2": 3, "M3": 2}, {"M1": 2}],
]

machines = [Machine(id=name) for name in ("M1", "M2", "M3")]
jobs = [Job(id=f"J{n}", route=[Step(processing=times) for times in route]) for n, route in enumerate(routes)]
result = solve(Problem(machines=machines, jobs=jobs))
