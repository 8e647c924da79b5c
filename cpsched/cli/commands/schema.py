"""cpsched schema"""

import json
from typing import Annotated

import typer


def schema(
    result: Annotated[bool, typer.Option("--result", help="The schema of a result instead.")] = False,
) -> None:
    """Print the JSON Schema of a problem."""
    from cpsched.data.problem import Problem
    from cpsched.data.result import Result

    document = (Result if result else Problem).model_json_schema()
    print(json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **document}, indent=2), flush=True)
