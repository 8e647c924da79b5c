"""The columns of a plan that are read back."""

from cpsched.sheets.mapping.fields import Field, Kind

REPLANNED_AT, LEFT_IN, TOOLS_AT = "Replanned at", "States at the replan", "Tools at the replan"
"""Rows of the sheet Summary. A CSV file has them as columns."""
RESOURCES, OVERTIME = "People and tools", "Overtime bought"


def _own(name: str, headings: str, kind: Kind) -> Field:
    return Field(name, headings, kind, name.replace("_", " "), entries="none")


_FIELDS = (
    Field("job", "Job", Kind.NAME, "the job", entries="job id"),
    Field("machine", "Machine", Kind.NAME, "the machine"),
    _own("start", "Start, Start time, Start date, Begin, Starts", Kind.MOMENT),
    _own("end", "End, End time, End date, Finish, Ends", Kind.MOMENT),
    _own("setup_start", "Changeover start, Setup start", Kind.MOMENT),
    _own("exact_start", "Exact start", Kind.NUMBER),
    _own("exact_end", "Exact end", Kind.NUMBER),
    _own("exact_setup_start", "Exact changeover start", Kind.NUMBER),
    _own("actual_start", "Actual start, Started", Kind.MOMENT),
    _own("actual_end", "Actual end, Actual finish, Ended, Finished", Kind.MOMENT),
    _own("planned_setup", "Changeover, Changeover time, Setup, Setup time", Kind.LENGTH),
    _own("time_left", "Time left, Remaining time, Time remaining", Kind.LENGTH),
    _own("duration", "Revised duration", Kind.LENGTH),
    _own("quantity_left", "Quantity left", Kind.NUMBER),
    _own("position", "No, Position, Pos, Sequence, Seq", Kind.NUMBER),
    _own("step", "Step", Kind.NUMBER),
    _own("stage", "Stage", Kind.NAME),
    _own("family", "Family", Kind.NAME),
    _own("setup_from", "Machine left in, Setup from", Kind.NAME),
    _own("tools_from", "Tools left on, Tools from", Kind.NAME),
    _own("attributes", "Set up for", Kind.NAME),
    _own("load", "Load", Kind.COUNT),
    _own("mode", "Mode", Kind.COUNT),
    _own("lots", "Lots", Kind.TEXT),
    _own("share", "Share", Kind.NUMBER),
    _own("resources", f"{RESOURCES}, Resources", Kind.TEXT),
    _own("overtime", OVERTIME, Kind.TEXT),
    _own("now", REPLANNED_AT, Kind.MOMENT),
    _own("left_in", LEFT_IN, Kind.NAME),
    _own("tools_at", TOOLS_AT, Kind.NAME),
    _own(
        "shown",
        "Due, Due date, Late by, Late, Notes, Why, Weight, Must finish by, Changeover from, Tardiness, Deadline, "
        "Violations, Changed, Leaves, Leave",
        Kind.LENGTH,
    ),
)
PLAN = {field.name: field for field in _FIELDS}
"""The columns of "shown" are only there to be looked at."""
