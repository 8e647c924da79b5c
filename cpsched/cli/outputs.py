"""Refuses a bad output before the work starts."""

import os
from collections.abc import Sequence

from cpsched.errors import InputError
from cpsched.files import AnyPath, as_path, check_output, same_file
from cpsched.formats.writing import problem_format, result_format


def check_outputs(outputs: Sequence[str], inputs: Sequence[str]) -> None:
    """Each output can be written, and replaces no input, no sheet of an input folder and no other output."""
    protected: list[AnyPath] = list(inputs)
    for source in map(as_path, inputs):
        if os.path.isdir(source):
            from cpsched.sheets import sheet_files

            protected += sheet_files(source)
    for index, output in enumerate(outputs):
        check_output(output, protected)
        if any(same_file(output, other) for other in outputs[:index]):
            raise InputError(f"{output}: two outputs have this name. Give each its own.")


def check_result_outputs(outputs: Sequence[str], charts: Sequence[str], inputs: Sequence[str]) -> None:
    """Like `check_outputs`; and each name has a known ending, whose library is installed."""
    check_outputs([*outputs, *charts], inputs)
    for path in outputs:
        result_format(path)
    for path in charts:
        from cpsched.charts import require

        require(path)


def check_problem_output(output: str, source: str) -> None:
    """Like `check_outputs`, for a problem, which may also be written as a folder."""
    if problem_format(output) == "json" or as_path(output).suffix:
        check_outputs([output], [source])
    elif same_file(output, source) or (
        same_file(output, as_path(source).parent) and as_path(source).suffix.lower() == ".csv"
    ):
        raise InputError(f"{output}: this output would overwrite the input. Choose another folder.")
