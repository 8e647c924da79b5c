"""Installs a wheel, and then the last commit by its git URL, and solves an example with each outside the checkout."""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from environment import ROOT

EXAMPLE = ROOT / "instances" / "rabadi-table-1.json"
OPTIMUM = 390  # Table 1 of Rabadi et al.


def check_install(folder):
    def run(*command):
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = (programs / "python", "-m", "pip", "--quiet", "--disable-pip-version-check")
    run(*pip, "wheel", "--no-deps", ROOT)
    for kind, source in (("wheel", next(folder.glob("*.whl"))), ("git URL", f"git+{ROOT.as_uri()}")):
        run(*pip, "install", source)
        result = json.loads(run(programs / "cpsched", "solve", EXAMPLE, "--json", "--quiet"))
        if (result["status"], result["objective"]) != ("optimal", OPTIMUM):
            sys.exit(f"The install from a {kind} gave {result['status']} {result['objective']}, not {OPTIMUM}.")
        run(programs / "cpsched", "template", "orders.xlsx", "--force")
        run(programs / "cpsched", "solve", "orders.xlsx", "--method", "search", "--time-limit", "0", "-o", "plan.xlsx")
        run(programs / "cpsched", "check", "orders.xlsx", "plan.xlsx")
        print(f"The install from a {kind} works.")
        run(*pip, "uninstall", "--yes", "cpsched")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check_install(Path(scratch))
