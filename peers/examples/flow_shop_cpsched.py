from cpsched import Problem, solve

times = [[3, 2], [1, 4], [2, 2]]  # [job, stage]
setups = [[0, 1, 3], [2, 0, 1], [1, 2, 0]]  # [before, after]

result = solve(Problem.from_arrays(times, setups, machines=[1, 1]))
