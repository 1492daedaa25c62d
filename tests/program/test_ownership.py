"""A rewrite keeps a result its owner's, on the file systems that clusters have."""

import fcntl
import os
import re
import resource
import shutil
import struct
import subprocess

import h5py
import numpy as np
import pytest
from qhl import load
from support import ROOT, assert_same_result, command, environment, error_line, flags, read

KEYS = dict(nphi=6, method="fast", t_max=2, time_points=4, output="out.h5")
MORE = ["run", *flags(**KEYS, realizations=12, checkpoint_interval=0)]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prepared")
    for words in (
        command("run", *flags(**KEYS, realizations=3)),
        command("run", *flags(**KEYS | dict(output="whole.h5"), realizations=12)),
        ["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", ROOT / "tests/program/file_system.c", "-ldl"],
    ):
        subprocess.run(words, cwd=folder, env=environment(), check=True)
    return folder


@pytest.fixture
def result(prepared, tmp_path):
    return shutil.copy(prepared / "out.h5", tmp_path / "out.h5")


def stand_in(prepared, kind):
    return {"LD_PRELOAD": str(prepared / "a.out"), "STAND_IN": kind}


def test_nodes_that_remember_names_write_into_the_right_file(qhl, prepared, result):
    qhl(*MORE, ranks=2, env=stand_in(prepared, "names"))
    assert_same_result(read(result), read(prepared / "whole.h5"))


@pytest.mark.parametrize("kind, status", [("previous", 2), ("mpi-io", 1)])
def test_a_rank_that_opens_another_file_writes_nothing(qhl, prepared, result, kind, status):
    before = result.read_bytes()
    process = qhl(*MORE, ranks=2, env=stand_in(prepared, kind), status=status)
    assert "leads to another file" in process.stderr and result.read_bytes() == before


def test_room_is_not_reserved_by_writing(qhl, prepared, result):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50 << 20, 50 << 20))

    env = stand_in(prepared, "no-room")
    large = ["run", *flags(**KEYS, realizations=10**6)]
    assert "too large" in error_line(qhl(*large, env=env, status=1, preexec_fn=limit))
    qhl(*MORE, env=env)
    assert_same_result(read(result), read(prepared / "whole.h5"))


def test_only_a_lack_of_room_refuses_the_output(qhl, prepared, result):
    assert "quota" in error_line(qhl(*MORE, env=stand_in(prepared, "no-quota"), status=1))
    qhl(*MORE, env=stand_in(prepared, "odd-room"))
    assert_same_result(read(result), read(prepared / "whole.h5"))


def test_another_users_lock_on_nfs(qhl, prepared, result):
    lock, env = result.with_suffix(".h5.lock"), stand_in(prepared, "nfs-lock")
    with open(lock, "w") as held:
        lock.chmod(0o444)
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "another running job" in error_line(qhl(*MORE, env=env, status=1))
    assert "locks" not in qhl(*MORE, env=env).stderr
    assert not lock.exists() and len(read(result)["samples/x2"]) == 12


def test_a_colon_in_the_name_under_romio(qhl, prepared, tmp_path):
    qhl(*MORE[:5], "--realizations=12", "--output=12:30.h5", ranks=2, env={"OMPI_MCA_io": "^ompio"})
    assert_same_result(read(tmp_path / "12:30.h5"), read(prepared / "whole.h5"))


def test_a_result_in_use_is_called_so(qhl, result):
    with open(result) as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        for words in (MORE, [*MORE, "--overwrite"], ["info", "out.h5"]):
            line = error_line(qhl(*words, status=2))
            assert "in use" in line and "delete" not in line and "overwrite" not in line


def test_a_read_only_result_is_refused_before_any_work(qhl, result):
    result.chmod(0o444)
    before = result.read_bytes()
    for words in (
        MORE,
        ["meanfield", "--nphi=6", "--output=out.h5", "--overwrite"],
        ["merge", "--output=out.h5", "--overwrite", "out.h5"],
    ):
        process = qhl(*words, status=2)
        assert "read-only" in error_line(process) and not process.stdout
    assert "already complete" in qhl("run", *flags(**KEYS, realizations=3)).stdout
    assert result.read_bytes() == before


def acl(user, group_rights=4):
    """As Linux stores it: the owner may write, and the group and this user may read."""
    entries = [(1, 6, -1), (2, 4, user), (4, group_rights, -1), (16, 4, -1), (32, 0, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def permissions(path):
    entry = path.stat()
    extended = {name: os.getxattr(path, name) for name in os.listxattr(path)}
    return entry.st_uid, entry.st_gid, entry.st_mode, extended


@pytest.mark.parametrize("with_acl", [False, True])
def test_group_mode_and_acl_survive(qhl, result, with_acl):
    os.chown(result, -1, 100 if os.geteuid() == 0 else max([os.getegid(), *os.getgroups()]))
    result.chmod(0o640)
    try:
        os.setxattr(result.parent, "system.posix_acl_default", acl(1234))
        if with_acl:
            os.setxattr(result, "system.posix_acl_access", acl(4321))
    except OSError:
        if with_acl:
            pytest.skip("this file system has no ACLs")
    before = permissions(result)
    qhl(*MORE)
    assert permissions(result) == before and len(read(result)["samples/x2"]) == 12


def test_a_new_group_inherits_no_rights(qhl, prepared, result):
    try:
        os.setxattr(result, "system.posix_acl_access", acl(4321))
    except OSError:
        pytest.skip("this file system has no ACLs")
    assert "loses its group" in qhl(*MORE, env=stand_in(prepared, "no-group")).stderr
    assert os.getxattr(result, "system.posix_acl_access") == acl(4321, group_rights=0)


def left_behind(process):
    return set(re.findall(r"cannot carry over [a-z ]*'([^']*)'", process.stderr))


@pytest.mark.parametrize("file_system", ["plain", "no-links"])
def test_what_cannot_be_carried_stays_in_the_old_file(qhl, prepared, result, file_system):
    with h5py.File(result, "r+") as file:
        file.create_dataset("words", data=["a", "bc"], dtype=h5py.string_dtype(), compression="lzf")
        file.create_dataset("numbers", data=np.zeros(999), compression="lzf")
        file["alias"], file["note"] = file["x2"], "text"
        view = h5py.VirtualLayout((5,), float)
        view[:] = h5py.VirtualSource(file["x2"])
        file.create_virtual_dataset("view", view)
    before = result.read_bytes()
    process = qhl(*MORE, env=stand_in(prepared, file_system))
    (old,) = result.parent.glob("out.h5.*")
    assert old.read_bytes() == before and old.name in process.stderr
    assert left_behind(process) == {"words", "alias", "view"}
    content = read(result)
    assert not left_behind(process) & set(content) and content["note"] == b"text"
    assert list(content["numbers"]) == [0] * 999
    assert_same_result(content, read(prepared / "whole.h5"))


def test_additions_in_a_newer_format_of_hdf5_are_never_lost(qhl, prepared, result):
    with h5py.File(result, "r+", libver="latest") as file:
        file["mine"] = np.arange(5.0)
        file["mine"].dims[0].attach_scale(file["time"])
        file["pairs"] = np.ones(2, "f8,i4")
        file["packed"] = [1]
        file["packed"].attrs["pair"] = np.ones(2, "f8,i4")
        file.create_dataset("growing", data=[1, 2], maxshape=(None,), compression="gzip")
    before = result.read_bytes()
    left, content = left_behind(qhl(*MORE)), read(result)
    assert {"mine", "pairs", "packed", "growing"} <= left | set(content)
    assert [old.read_bytes() for old in result.parent.glob("out.h5.*")] == [before] * bool(left)
    assert_same_result(content, read(prepared / "whole.h5"))


def test_a_users_additions_are_carried_over_or_named(qhl, result):
    with h5py.File(result, "r+") as file:
        file.attrs["note"], file["x2"].attrs["unit"] = "für später", np.arange(3)
        file["samples"].attrs["names"] = ["a", "bc"]
        file["samples/weight"] = [1.0, 2, 3]
        file["samples/weight"].dims[0].attach_scale(file["samples/index"])
        fit = file.create_dataset("fits/first/curve", data=np.arange(5.0), compression="gzip")
        fit.attrs["description"], file["fits"].attrs["by"] = "mine", "me"
        fit.dims[0].attach_scale(file["time"])
        file["soft"], file["outside"] = h5py.SoftLink("/x2"), h5py.ExternalLink("other.h5", "/x")
        file["fits"].attrs["points_at"] = file["x2"].ref
    process = qhl(*MORE, ranks=2)
    assert left_behind(process) == {"fits:points_at"}
    qhl("merge", "--output=out.h5", "--overwrite", "out.h5")
    with h5py.File(result) as file:
        assert file.attrs["note"] == "für später" and list(file["x2"].attrs["unit"]) == [0, 1, 2]
        assert list(file["samples"].attrs["names"]) == ["a", "bc"]
        assert list(file["samples/weight"]) == [1, 2, 3] and dict(file["fits"].attrs) == {
            "by": "me"
        }
        assert file["soft"] == file["x2"] and file.get("outside", getlink=True).path == "/x"
    continued = load(result)
    assert continued.realizations_done == 12 and continued.fits_first_curve.sel(time=2) == 4
    qhl(*MORE, "--overwrite")
    assert "note" not in read(result)
