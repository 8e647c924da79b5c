"""Every input must give a value or an InputError, within caps on time and memory.

The run is short and seeded. `scripts/fuzz.py` sets FUZZ_EXAMPLES for a long one, which is not.
"""

import os
import re
import signal
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from cpsched import InputError

resource = pytest.importorskip("resource")

ROOT = Path(__file__).parents[2]
_SECONDS = 10  # of CPU time, so that a busy machine fails nothing
_BYTES = 1 << 30
_EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0))


class Hang(BaseException):
    pass


def fuzzer(test):
    """The test gets `draw` for Hypothesis strategies, and `random` for uniform choices."""
    patient = settings(
        max_examples=_EXAMPLES or 20,
        derandomize=not _EXAMPLES,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # an input is a few edits away from a sample, and stays on disk
        suppress_health_check=list(HealthCheck),
    )

    def example(tmp_path, data, random):
        test(tmp_path, data.draw, random)

    example.__name__, example.__qualname__, example.__module__ = test.__name__, test.__qualname__, test.__module__
    return patient(given(data=st.data(), random=st.randoms(use_true_random=True))(example))


def samples(*patterns):
    """The repository's files of these kinds, and those under FUZZ_SAMPLES."""
    folders = [ROOT / "instances", ROOT / "tests", *filter(None, [os.environ.get("FUZZ_SAMPLES")])]
    found = [path for folder in folders for pattern in patterns for path in sorted(Path(folder).rglob(pattern))]
    assert found
    return found


@contextmanager
def refusing_or_not():
    def hang(*_):
        raise Hang(f"no answer after {_SECONDS} s")

    limits, handler = resource.getrlimit(resource.RLIMIT_AS), signal.signal(signal.SIGPROF, hang)
    with suppress(OSError, ValueError):  # only Linux tells the size, and a lower cap may be in force
        held = 1024 * int(re.search(r"VmSize:\s*(\d+)", Path("/proc/self/status").read_text())[1])
        resource.setrlimit(resource.RLIMIT_AS, (held + _BYTES, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, _SECONDS)
    try:
        with suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # notes
            yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, limits)
