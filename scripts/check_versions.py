"""Runs the tests in a new environment, with the lowest or the newest versions that pyproject.toml allows.

python3 scripts/check_versions.py lowest|newest [PYTEST ARGUMENTS]
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

from environment import PARALLEL_TESTS, ROOT

TEST_TOOLS = ["hypothesis", "polars", "pytest", "pytest-xdist"]


def lowest_versions():
    """Each direct dependency at its minimum. What these depend on is left at its newest, as for a user."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    for requirement in [*project["dependencies"], *extras["plot"], *extras["dask"]]:
        if not (minimum := re.match(r"([^>]+)>=([\d.]+)", requirement)):
            sys.exit(f"{requirement} states no minimum.")
        yield f"{minimum[1]}=={minimum[2]}"


def check_versions(folder, pins, arguments):
    venv.create(folder / "env", with_pip=True)
    python = folder / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
    pip = [python, "-m", "pip", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "--quiet", "--no-compile", "-e", ".[plot,dask]", *TEST_TOOLS, *pins], check=True)
    subprocess.run([*pip, "list"], check=True)
    environment = {"NUMBA_CACHE_DIR": str(folder / "kernels")} | dict(os.environ)
    return subprocess.call([python, "-m", "pytest", *PARALLEL_TESTS, *arguments], env=environment)


if __name__ == "__main__":
    if sys.argv[1:2] not in (["lowest"], ["newest"]):
        sys.exit(__doc__)
    os.chdir(ROOT)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(check_versions(Path(scratch), lowest_versions() if sys.argv[1] == "lowest" else (), sys.argv[2:]))
