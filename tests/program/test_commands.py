"""What the program says."""

import os
import pty
import re
import subprocess
from itertools import pairwise

import pytest
from support import command, environment, error_line, flags, read, wait_for


def test_each_command_has_help_with_an_example_that_works(qhl):
    assert re.match(r"qhl \d+\.\d+\.\d+", qhl("--version").stdout)
    names = re.findall(r"^  (\w+)  ", qhl("--help").stdout, re.MULTILINE)
    assert names == ["run", "stop", "plan", "verify", "meanfield", "merge", "info"]
    for name in names:
        text = qhl(name, "--help").stdout
        assert f"usage: qhl {name}" in text
        example = re.search(rf"^example: qhl ({name} .*)", text, re.MULTILINE)[1].split()
        if name != "stop":  # which needs a running job
            assert qhl(*example).stderr == ""
        if name == "run":
            qhl(*example[:-4], "--realizations=2", "--seed=2", "--output=other-seed.h5")


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("", "no command"),
        ("walk", "unknown command 'walk'"),
        ("run --nphi 5 -mat_type sbaij", "-mat_type"),
        ("run --nphi 5 --method fast -qhl_kernel avx9", "-qhl_kernel"),
        ("run --nphi 5 -mfn_type taylor", "taylor"),
        ("run --nphi 5 -mfn_ncv many", "many"),
        ("verify --nphi 5 -mat_type banded", "banded"),
        ("run --nphi 5 -options_file nowhere", "nowhere"),
    ],
)
def test_bad_commands(qhl, arguments, words):
    assert words in error_line(qhl(*arguments.split(), status=2))


def test_a_misspelt_petsc_option_is_reported_once(qhl):
    process = qhl("run", "--nphi=5", "-mfn_nvc", "8", "-mfn_max_it", "90", ranks=2)
    assert process.stderr.count("PETSc option") == 1 and "-mfn_nvc" in process.stderr


def test_only_a_long_sparse_run_mentions_fast(qhl):
    assert "fast" not in qhl("run", "--nphi=9", "--realizations=2").stdout
    long = flags(nphi=49, flavors=2, realizations=10**4, walltime="1s", output="long.h5")
    assert "--method fast" in qhl("run", *long, status=75).stdout


def test_a_long_run_soon_shows_its_results(start, tmp_path):
    """In plain lines of the log, and in the file, long before checkpoint_interval."""
    job = start(nphi=30, flavors=2, method="fast", realizations=10**6, ranks=2)
    path, versions = tmp_path / "qhl.h5", {}

    def count_saves():
        if path.exists() and (stamp := path.stat().st_mtime_ns) not in versions:
            versions[stamp] = len(read(path)["samples/index"])
        return len(set(versions.values()))

    wait_for(lambda: count_saves() >= 4 and " left\n" in job.log.read_text(), seconds=500)
    counts = sorted(set(versions.values()))
    assert all(now >= 2 * before - 1 for before, now in pairwise(counts)), counts
    assert not re.search(b"[\r\033]", job.log.read_bytes())


def test_progress_on_a_terminal_is_a_bar(tmp_path):
    reader, terminal = pty.openpty()
    arguments = command("run", *flags(nphi=30, flavors=2, method="fast", realizations=10**6))
    process = subprocess.Popen(arguments, cwd=tmp_path, env=environment(), stdout=terminal)
    os.close(terminal)
    try:
        shown = b""
        while b" left" not in shown:
            shown += os.read(reader, 1000)
    finally:
        process.kill()
        process.wait()
        os.close(reader)
    assert re.search(rb"\r\[[#.]+\] +\d+%", shown)


@pytest.mark.parametrize(
    "keys, words",
    [(dict(cutoff=0.9), "nothing will move"), (dict(time_grid="log", time_points=200), "rounding")],
)
def test_meaningless_results_get_a_warning(qhl, keys, words):
    assert words in qhl("run", *flags(nphi=9, realizations=1, method="fast", **keys)).stderr
