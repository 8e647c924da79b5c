from cpsched import Calendar, Problem, solve

times, breaks = [5, 4, 3, 6], [(4, 6), (10, 12)]

result = solve(Problem.from_arrays(times, machines=2, calendars=[Calendar(closed=breaks)]))
