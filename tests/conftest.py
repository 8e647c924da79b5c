import gc

gc.set_threshold(100_000)  # compiling makes many objects, and little garbage


def pytest_xdist_setupnodes(specs):
    """Compile once for all the test processes, which would otherwise each do it."""
    from cpsched_heuristics.jit import ahead, record

    missing = [each for each in record.recorded_variants(record.all_kernels()) if not each.ready]
    ahead.compile_all(missing, len(specs))
