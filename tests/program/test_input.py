"""Input from end to end. The finer points of the syntax are in tests/unit/test_config_*.c."""

import os
import re
import threading
from pathlib import Path

import numpy as np
import pytest
from support import read

TINY = "nphi = 9\nflavors = 2\nt_max = 2.5\ntime_points = 2\nrealizations = 2\nmethod = fast\n"
UNTIDY = (
    "# Größe\r\nN_phi\t=\u00a09\r\nFlavours = '2'  # two\r\n\r\nT-MAX=2.5d0\r\n"
    'time points : 2 ! Fortran\r\nrealisations = 2e0\r\nmethod = "Fast"'
)


@pytest.fixture
def job(tmp_path):
    path = tmp_path / "job.in"
    path.write_text(TINY)
    return path


def results(folder):
    return sorted(path.name for path in folder.glob("*.h5"))


def test_saved_forms_give_the_same_samples(qhl, job, tmp_path):
    qhl("run", job)
    expected = read(tmp_path / "job.h5")["samples/x2"]
    for encoding in ["utf-8-sig", "utf-16", "latin-1"]:
        (tmp_path / f"{encoding}.in").write_bytes(UNTIDY.encode(encoding))
        qhl("run", f"{encoding}.in")
        np.testing.assert_array_equal(read(tmp_path / f"{encoding}.h5")["samples/x2"], expected)


def test_a_pipe_is_read_once_for_all_ranks(qhl, tmp_path):
    pipe = tmp_path / "pipe.in"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_text, args=(TINY,), daemon=True).start()
    qhl("run", pipe, "--seed", 2**64 - 1, "--t-max=1", ranks=2)
    result = read(tmp_path / "pipe.h5")
    assert [int(seed) for seed in result["samples/seed"]] == [2**64 - 1] * 2
    assert list(result["time"]) == [0, 0.5, 1]


def test_lists_give_what_single_runs_give(qhl, job, tmp_path):
    qhl("run", job, "--nphi", 8, 9, "--flavors", "1,2")
    assert results(tmp_path) == [f"job-nphi{n}-flavors{f}.h5" for n in (8, 9) for f in (1, 2)]
    for nphi, flavors in [(8, 2), (9, 1)]:
        qhl("run", "--overwrite", job, "--nphi", nphi, "--flavors", flavors)
        np.testing.assert_array_equal(
            read(tmp_path / f"job-nphi{nphi}-flavors{flavors}.h5")["samples/x2"],
            read(tmp_path / "job.h5")["samples/x2"],
        )


def test_paths_stay_text(qhl, tmp_path):
    name = 'it\'s "100%s%n" $HOME run#3 é.h5'
    (tmp_path / "my %d job.in").write_text(f"{TINY}output = {name}  # why\n", encoding="utf-8")
    assert name in qhl("run", "my %d job.in").stdout
    assert results(tmp_path) == [name]
    assert read(tmp_path / name)["output"] == name


@pytest.mark.parametrize("option", ["-log_view", "-history"])
def test_a_petsc_option_leaves_the_input_alone(qhl, job, tmp_path, option):
    qhl("run", option, "job.in", env={"HOME": str(tmp_path)})
    assert job.read_text() == TINY
    assert read(tmp_path / "job.h5")["flavors"] == 2


@pytest.mark.parametrize(
    ("line", "flags", "ranks", "words"),
    [
        ("sede = 3", [], 2, 'job.in, line 7: unknown key "sede"; the nearest is seed'),
        ("cutoff = 0,01", [], 1, "job.in, line 7: cutoff = 0,01 has a comma"),
        ("", ["--t_max", -1], 1, "t_max = -1 is out of range"),
        ("", ["-flavors", 3], 1, "write --flavors"),
        ("", ["--nphi", "9,1e9"], 1, "from 2 to 65536"),
        ("", ["--overwrite", "--output", "job.in"], 1, "the input file itself"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(qhl, job, tmp_path, line, flags, ranks, words):
    job.write_text(TINY + line)
    errors = qhl("run", "job.in", *flags, ranks=ranks, status=2).stderr
    assert errors.count(words) == 1
    assert "PETSC ERROR" not in errors
    assert ranks > 1 or errors.count("\n") == 1  # mpirun adds lines of its own
    assert results(tmp_path) == []
    assert job.read_text() == TINY + line


def test_the_manual_lists_the_keys_of_the_help(qhl):
    in_help = re.findall(r"^  --(\w+) .*\[.*\]$", qhl("run", "--help").stdout, re.MULTILINE)
    manual = (Path(__file__).parents[2] / "docs" / "input.md").read_text(encoding="utf-8")
    table = manual.split("## Keys")[1].split("Some values")[0]
    assert "nphi" in in_help
    assert re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE) == in_help


def test_each_case_of_a_mean_field_has_its_own_plane(qhl, tmp_path):
    keys = ["--nphi=9", "--t_max=1"]
    qhl("meanfield", *keys, "--ensemble=orthogonal,unitary", "--correlation_length=0, 1")
    qhl("meanfield", *keys, "--ensemble=unitary", "--correlation_length=1")
    listed = read(tmp_path / "qhl-unitary-xi1-meanfield.h5")
    single = read(tmp_path / "qhl-meanfield.h5")
    for name in ("d0", "x2"):
        np.testing.assert_array_equal(listed[name], single[name])
