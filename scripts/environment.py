"""Sets up .venv for the other scripts. It needs only Python with pip, and runs pip again only after a change."""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PARALLEL_TESTS = ["--numprocesses=logical", "--maxprocesses=4", "--dist=worksteal"]


def run_module(arguments, extra=None, cwd=None):
    """Run `python -m ARGUMENTS` with cpsched and its `extra` installed, and exit with its status."""
    _set_up(extra)
    command = [str(PYTHON), "-m", *arguments]
    if cwd:
        os.chdir(cwd)
    if os.name != "nt":
        os.execv(PYTHON, command)
    child = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the child's to handle
    sys.exit(child.wait())


def _set_up(extra):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"cpsched needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    stamp = FOLDER / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing cpsched and its dependencies into {FOLDER}. This happens once.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(FOLDER, clear=True, symlinks=os.name != "nt")
    install = ["install", "--quiet", "--disable-pip-version-check", "--editable", f".[{extra}]" if extra else "."]
    if subprocess.call([*_pip(), *install], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above. Run this again to retry.")
    stamp.write_text(wanted)


def _pip():
    """The environment's own pip; or the outer one where Python comes without ensurepip, as on Debian."""
    own = [str(PYTHON), "-m", "pip"]
    for attempt in ([*own, "--version"], [str(PYTHON), "-m", "ensurepip"]):
        if subprocess.run(attempt, capture_output=True).returncode == 0:
            return own
    return [sys.executable, "-m", "pip", "--python", str(PYTHON)]
