import json

import pytest

# White before black costs 1, and black before white 9, so the one best order is A, B and ends at 3 + 1 + 4 = 8.
ORDERS = {
    "version": 1,
    "machines": [{"id": "press"}],
    "jobs": [
        {"id": "B", "processing": 4, "family": "black", "due": 4},
        {"id": "A", "processing": 3, "family": "white"},
    ],
    "setups": [{"keys": ["white", "black"], "times": [[0, 1], [9, 0]]}],
}


@pytest.fixture(autouse=True)
def orders(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, which holds orders.json."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders.json").write_text(json.dumps(ORDERS))
    return tmp_path / "orders.json"
