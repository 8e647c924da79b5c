import json

import cpsched
from tests.support.command import run


def test_prints_or_writes_the_librarys_instance(tmp_path):
    arguments = ("generate", "vallada", "--jobs", 4, "--machines", 2, "--max-setup", 9, "--seed", 3)
    expected = cpsched.generate("vallada", jobs=4, machines=2, max_setup=9, seed=3).to_dict()
    assert json.loads(run(*arguments).out) == expected
    assert run(*arguments, "-o", tmp_path / "new.json").status == 0
    assert cpsched.read(tmp_path / "new.json").to_dict() == expected


def test_refuses_an_option_of_another_kind():
    status, out, err = run("generate", "lopez", "--deterioration", 0.5)
    assert (status, out) == (2, "")
    assert 'no option "deterioration"' in err
