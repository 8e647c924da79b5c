import numpy as np

from cpsched_heuristics.jit.decorators import kernel


def test_items_are_read_and_written_as_numpy_does(cache_folder):
    def shuffle(cube, flags, narrow, rows, strided):
        for index in narrow:
            cube[index, -1, np.uint64(1)] = cube[-2, index, 0] + strided[index]
            flags[index] = not flags[index - 1]
            rows[index] = rows[index + 1]
            rows[index]["time"] += cube[index][0, -1]

    def arguments():
        rows = np.array([(1, 2.5), (3, 4.5), (5, 6.5)], np.dtype([("job", "i4"), ("time", "f8")], align=True))
        cube = np.arange(24, dtype=np.int16).reshape(2, 3, 4)
        return cube, np.array([True, False, False]), np.array([-1, 1, 0], np.int8), rows, np.arange(9)[::3]

    plain, compiled = arguments(), arguments()
    shuffle(*plain)
    kernel(shuffle)(*compiled)
    assert [each.tolist() for each in compiled] == [each.tolist() for each in plain]
