"""The compact arrays of a problem without rules."""

import numpy as np

from cpsched.engine.scale import Scale
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, setup_places


def shops_of(scale: Scale) -> list[Shop]:
    """One for each goal. They share their arrays."""
    layout, setups, problem = scale.layout, scale.setups, scale.problem
    job, kind = layout.job[layout.options.operation], layout.options.kind
    shape = (len(problem.jobs), len(layout.kinds))
    work, at_speed, release = np.full(shape, np.nan), np.zeros(shape, bool), np.zeros(shape, np.int64)
    work[job, kind], at_speed[job, kind], release[job, kind] = *layout.options[2:], scale.release

    # Machines of one kind and speed have the same times, which are worked out once.
    _, examples, twin = np.unique([layout.kind_of, layout.speed], return_index=True, return_inverse=True, axis=1)
    normal = work.take(layout.kind_of[examples], axis=1)
    np.divide(normal, layout.speed[examples], out=normal, where=at_speed.take(layout.kind_of[examples], axis=1))
    eligible = ~np.isnan(normal)
    processing = scale.ticks.of(np.nan_to_num(normal, copy=False))
    processing[~eligible] = CANNOT_RUN
    release = release.take(layout.kind_of, axis=1)
    if scale.available.any():
        release[release <= scale.available] = 0

    rows, columns = (setup_places(shape, job, kind, each)[layout.kind_of] for each in (setups.row, setups.column))
    rows[:, -1], columns[:, -1] = setups.first_row, setups.zeros
    stage_starts = _stage_starts(scale)
    processing, setup_times = processing.take(twin.ravel(), axis=1), scale.ticks.of(setups.times)
    normal = normal.take(twin.ravel(), axis=1) if problem.deterioration else np.zeros((0, 0))
    return [
        Shop(
            processing=processing,
            setup_times=setup_times,
            normal_time=normal,
            release=release,
            available=scale.available,
            stage_starts=stage_starts,
            setup_row=rows,
            setup_column=columns,
            setup_after_arrival=problem.setup_starts == "after_arrival",
            permutation=problem.permutation and len(stage_starts) > 2,
            horizon=scale.horizon,
            deterioration=float(problem.deterioration),
            tick=float(scale.tick),
            due=scale.due,
            makespan_weight=int(costs.goal.makespan[0]),
            max_tardiness_weight=int(costs.goal.max_tardiness[0]),
            setup_weight=int(costs.goal.setup[0]),
            job_costs=costs.jobs,
            speed=layout.speed,
        )
        for costs in scale.costs
    ]


def _stage_starts(scale: Scale) -> Ints:
    stages = [machine.stage for machine in scale.layout.machines]
    return np.array([*map(stages.index, dict.fromkeys(stages)), len(stages)], np.int64)
