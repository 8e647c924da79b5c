import os
import stat
import subprocess
import sys

import pytest

from cpsched import InputError
from cpsched.files import check_output, filling_folder, load_text, replacing, write_text

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "plan.json").write_text("old")
    return tmp_path / "plan.json"


@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)]
)
@pytest.mark.parametrize("as_folder", [False, True])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(plan, failure, raised, as_folder):
    def write():
        with filling_folder(plan.parent) if as_folder else replacing(plan) as draft:
            (draft / plan.name if as_folder else draft).write_text("half")
            raise failure

    with pytest.raises(raised):
        write()
    assert plan.read_text() == "old"
    assert list(plan.parent.iterdir()) == [plan]


def test_checking_an_output_changes_nothing(plan):
    check_output(plan)
    check_output(plan.with_name("new.json"))
    assert plan.read_text() == "old"
    assert list(plan.parent.iterdir()) == [plan]


@pytest.mark.parametrize(
    ("name", "message"),
    [("missing/plan.json", "folder does not exist"), (".", "it is a folder"), ("plan.json/x.json", "plan.json")],
)
def test_outputs_that_cannot_be_written(plan, name, message):
    with pytest.raises(InputError, match=message):
        check_output(plan.parent / name)


@posix_only
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_under_another_name(plan, link):
    link(plan, plan.with_name("alias.json"))
    with pytest.raises(InputError, match="overwrite the input"):
        check_output(plan.with_name("alias.json"), [plan])


@posix_only
def test_replacing_keeps_links_and_permissions(plan):
    plan.chmod(0o600)
    plan.with_name("latest.json").symlink_to(plan)
    write_text(plan.with_name("latest.json"), "new")
    assert (plan.read_text(), stat.S_IMODE(plan.stat().st_mode)) == ("new", 0o600)


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text(tmp_path / "pipe", "new")
    assert os.read(reader, 10) == b"new"
    os.close(reader)


def test_gzip_follows_the_name(tmp_path):
    write_text(tmp_path / "a.json.gz", "Größe")
    assert (tmp_path / "a.json.gz").read_bytes()[:2] == b"\x1f\x8b"
    assert load_text(tmp_path / "a.json.gz") == "Größe"


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away")
@pytest.mark.parametrize("as_folder", [False, True])
def test_replacing_keeps_the_owner_and_the_group(plan, as_folder):
    os.chown(plan, 1234, 5678)
    os.utime(plan, (0, 0))
    with filling_folder(plan.parent) if as_folder else replacing(plan) as draft:
        (draft / plan.name if as_folder else draft).write_text("new")
    assert (plan.read_text(), plan.stat().st_uid, plan.stat().st_gid) == ("new", 1234, 5678)
    assert plan.stat().st_mtime > 0


@posix_only
@pytest.mark.parametrize(("mode", "expected"), [("ab", "old, before, new, after"), ("wb", ", before, new, after")])
def test_a_redirected_output_is_written_where_it_stands(plan, mode, expected):
    with plan.open(mode, buffering=0) as log:
        plan.with_name("stdout").symlink_to(f"/dev/fd/{log.fileno()}")
        log.write(b", before")
        write_text(plan.with_name("stdout"), ", new")
        log.write(b", after")
    assert plan.read_text() == expected


@posix_only
def test_a_closed_pipe_does_not_pass_for_violations():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "cpsched", "--version"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
