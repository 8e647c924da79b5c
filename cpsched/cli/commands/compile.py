"""cpsched compile"""

import time
from contextlib import nullcontext
from typing import Annotated

import typer

from cpsched.cli.delivery import Quiet
from cpsched.cli.terminal import counted, note, say
from cpsched.errors import InputError
from cpsched.limits import MAX_WORKERS


def compile(
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=MAX_WORKERS, help="Processes to use.  [default: all cores]")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Compile the whole solver now, so that no solve has to.

    Run it once after installing or upgrading: in an image, on a server, or before timing anything.
    """
    from cpsched.engine.compiling import compiling_processes, progress_bar
    from cpsched.engine.machine import available_cores
    from cpsched_heuristics.jit import ahead, cache, record

    began, variants = time.monotonic(), record.recorded_variants(record.all_kernels())
    missing = [variant for variant in variants if not variant.saved]
    if missing and not quiet:
        note(f"Compiling {counted(len(missing), 'kernel')}. All take a minute or two; Ctrl-C keeps those done.")
    with nullcontext(lambda _: None) if quiet or not missing else progress_bar() as on_progress:
        ahead.compile_all(missing, workers or compiling_processes(available_cores()), on_progress)
    if any(variant.ready and not variant.saved for variant in missing):
        fault = f"compiled code cannot be saved in {' or '.join(map(str, cache.folders()))}"
        raise InputError(f"{fault}. Make room, or set NUMBA_CACHE_DIR to a folder that you may write to.")
    places = " and ".join(str(folder) for folder in cache.folders() if folder.is_dir())
    ready = counted(sum(variant.saved for variant in variants), "kernel")
    say(f"Ready after {time.monotonic() - began:.0f} s: {ready} in {places}")
