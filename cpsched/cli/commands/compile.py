"""cpsched compile"""

import time
from contextlib import closing
from typing import Annotated

import typer

from cpsched.cli.delivery import Quiet
from cpsched.cli.terminal import counted, note, say
from cpsched.errors import InputError
from cpsched.limits import MAX_WORKERS

_BYTES_A_PROCESS = 700 << 20


def compile(
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=MAX_WORKERS, help="Processes to use.  [default: all cores]")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Compile the whole solver now, so that no solve has to.

    Run it once after installing or upgrading: in an image, on a server, or before timing anything.
    """
    from cpsched.engine.machine import available_cores, available_memory
    from cpsched_heuristics.compiler import ahead, cache

    began, variants = time.monotonic(), ahead.recorded_variants()
    missing = [variant for variant in variants if not variant.saved]
    if missing and not quiet:
        note(f"Compiling {counted(len(missing), 'kernel')}. All of them take a few minutes; Ctrl-C keeps those done.")
    processes = workers or max(1, int(min(available_cores(), available_memory() / _BYTES_A_PROCESS)))
    with closing(ahead.compile_all(missing, processes)) as finished:
        for number, variant in enumerate(finished, 1):
            if not variant.saved:
                fault = f"compiled code cannot be saved in {' or '.join(map(str, cache.folders()))}"
                raise InputError(f"{fault}. Make room, or set NUMBA_CACHE_DIR to a folder that you may write to.")
            if not quiet:
                note(f"{number}/{len(missing)} {variant.kernel.name.removeprefix('cpsched_heuristics.')}")
    places = " and ".join(str(folder) for folder in cache.folders() if folder.is_dir())
    ready = counted(sum(variant.saved for variant in variants), "kernel")
    say(f"Ready after {time.monotonic() - began:.0f} s: {ready} in {places}")
