"""The makespan of one stage under deadlines, fixed starts and predecessors: ruin and recreate, with time warp."""
