"""The largest input that cpsched accepts. Readers check these before they allocate."""

from cpsched.errors import InputError

MAX_FILE_BYTES = 256 * 2**20  # after unpacking
MAX_NESTING = 20
MAX_JOBS = 200_000
MAX_MACHINES = 2_000
MAX_JOB_MACHINE_PAIRS = 10_000_000
MAX_MATRIX_CELLS = 50_000_000  # all setup tables together
MAX_NUMBER = 1e15  # whole numbers stay exact in floating point, with room to add them
MIN_POSITIVE = 1e-12
MAX_DETERIORATION = 10
MAX_WORKERS = 1024
MAX_GOALS = 6
MAX_CALENDARS = 10_000
MAX_SPANS = 50_000  # in one list of a calendar
MAX_ALL_SPANS = 1_000_000
MAX_STRETCHES = 500_000  # of one calendar, as far as the plan needs it
MAX_SHIFT_YEARS = 200  # from the start to the last span, beside weekly shifts
MAX_PREDECESSORS = 1_000_000  # of all jobs together
MAX_STEPS = 1_000  # of one route
MAX_OPERATIONS = 1_000_000  # on routes; and of lots
MAX_RESOURCES = 5_000
MAX_UNITS = 10**9  # of a resource
MAX_LABELS = 100  # of one job
MAX_ATTRIBUTES = 100  # of one job or step
MAX_MODES = 1_000  # of one job or step
MAX_ALL_MODES = 1_000_000
MAX_SKILLS = 2_000  # of one resource
MAX_LOTS = 1_000  # of one job
MAX_MATERIALS = 100_000
MAX_DELIVERIES = 1_000_000  # of all materials together


def check_size(jobs: int, machines: int, matrix_cells: int = 0) -> None:
    for count, limit, things, cure in (
        (jobs, MAX_JOBS, "jobs", "Split the problem"),
        (machines, MAX_MACHINES, "machines", "Split the problem"),
        (jobs * machines, MAX_JOB_MACHINE_PAIRS, "pairs of a job and a machine", "Split the problem"),
        (matrix_cells, MAX_MATRIX_CELLS, "setup times", "Give setups between families, or share a table"),
    ):
        if count > limit:
            raise InputError(f"{count:,} {things} are more than the limit of {limit:,}. {cure}.")
