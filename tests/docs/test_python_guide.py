"""The engineers' guide, and the README's opening, run as they stand."""

import json
import re
import threading
import time
from http.client import HTTPConnection
from http.server import ThreadingHTTPServer

import pytest

import cpsched
from tests.support.exhaustive import optimum
from tests.support.walkthrough import ROOT


def run(page):
    names = {"__name__": "guide"}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(block, names)
    return names


@pytest.fixture(scope="module")
def guide():
    return run("docs/guide/python.md")


def test_the_readme(capsys):
    # One press runs lids to 20, changes over, and runs trays from 30 to 75. The other runs cans to 40.
    run("README.md")
    assert capsys.readouterr().out == "optimal 0.0\n"


@pytest.mark.parametrize("shop", ["identical", "unrelated", "flow"])
def test_each_shop_is_solved(guide, shop):
    assert cpsched.solve(guide[shop]).objective == optimum(guide[shop].to_dict())


def test_the_hints_and_the_constraint(guide):
    assert (guide["seeded"].objective, guide["today"].objective) == (optimum(guide["unrelated"].to_dict()), 180)
    # Job 3 runs from 2 to 7, job 4 from 8 to 11 after its setup, and then job 1 on the other machine.
    assert guide["constrained"].objective == 11 + 4


def test_the_endpoint(guide):
    def ask(method, path, document=None):
        connection = HTTPConnection(*server.server_address)
        connection.request(method, path, document and json.dumps(document))
        with connection.getresponse() as response:
            return response.status, json.load(response)

    def wait_for(address, wanted):
        while not (answer := ask("GET", address)[1]).get(wanted):
            time.sleep(0.01)
        return answer

    with ThreadingHTTPServer(("127.0.0.1", 0), guide["Handler"]) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        status, [fault] = ask("POST", "/", {"machines": [{"id": "M"}], "jobs": [{"id": "A", "processing": -1}]})
        assert (status, fault["path"]) == (422, ["jobs", 0, "processing"])
        address = ask("POST", "/", guide["monday"].to_dict())[1]["address"]
        assert wait_for(address, "status")["objective"] == 60
        address = ask("POST", "/", cpsched.generate("vallada", jobs=200, machines=4).to_dict())[1]["address"]
        progress, plan = wait_for(address, "progress")["progress"], ask("DELETE", address)[1]
        assert (plan["stopped_by"], plan["objective"] <= progress["objective"]) == ("interrupt", True)
        assert ask("GET", address)[0] == 404
        server.shutdown()
