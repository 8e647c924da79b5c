from cpsched.data.natural_order import natural_order


def test_numbers_sort_by_value_however_long():
    names = ["f", "F0", "F2", "f009", "F10", "F10a", "F" + "9" * 5000, "G1"]
    assert sorted([*names[:2], *names[:1:-1]], key=natural_order) == names
