import gc
import os

# No result may depend on what happens to be compiled. The commands that tests start inherit this too.
os.environ["CPSCHED_WAIT_FOR_COMPILER"] = "1"
gc.set_threshold(100_000)  # compiling makes many objects, and little garbage


def pytest_collection_modifyitems(items):
    """The second of two processes starts half-way. It gets tests that leave the slowest compilation to the first."""
    apart = {item for item in items if item.nodeid.startswith("tests/heuristics/") and "/plant/" not in item.nodeid}
    rest, half = [item for item in items if item not in apart], len(items) // 2
    items[:] = [*rest[:half], *(item for item in items if item in apart), *rest[half:]]
