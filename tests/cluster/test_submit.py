"""What submit.sh refuses, and what it hands to a stand-in for sbatch or qsub."""

import pytest

ARRAY = ["array", "--tasks", 4, "--each", 5]


@pytest.fixture
def calls(user):
    """Returns the scheduler's command lines so far."""
    folder = user.folder / "bin"
    folder.mkdir()
    for name in ("sbatch", "qsub"):
        (folder / name).write_text('#!/bin/sh\necho "$*" >>calls\necho "17[].server"\n')
        (folder / name).chmod(0o755)
    user.env["PATH"] = f"{folder}:{user.env['PATH']}"
    user.write_input("run.in")
    (user.folder / "calls").touch()
    return lambda: (user.folder / "calls").read_text().splitlines()


@pytest.mark.parametrize(
    ("scheduler", "array", "merge"),
    [
        (
            "slurm",
            "--ntasks 16 --ntasks-per-node 8 --time 01:00:00 --array 0-3 --signal B:USR1@60",
            "--ntasks 1 --ntasks-per-node 1 --time 01:00:00 --dependency afterany:17[].server",
        ),
        (
            "pbspro",
            "-l select=2:ncpus=8:mpiprocs=8,walltime=01:00:00 -J 0-3",
            "-l select=1:ncpus=1:mpiprocs=1,walltime=01:00:00 -W depend=afterany:17[].server",
        ),
        (
            "torque",
            "-l nodes=2:ppn=8,walltime=01:00:00 -t 0-3",
            "-l nodes=1:ppn=1,walltime=01:00:00 -W depend=afteranyarray:17[].server",
        ),
    ],
)
def test_each_scheduler_gets_its_own_dialect(user, calls, array, merge):
    user.set_site("SUBMIT_OPTIONS=(-A phy123)")
    user.submit(*ARRAY, "--nodes=2", "--cores", 8, "--pass", "-qlong", "run.in")
    for call, expected in zip(calls(), (array, merge), strict=True):
        assert expected in call
        assert "-A phy123 -qlong jobscripts/" in call


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run.in"], "Usage"),
        (["single"], "no input file"),
        (["single", "missing.in"], "cannot read the input file 'missing.in'"),
        (["single", "--nphi", 9, "run.in"], "after the input file"),
        (["single", "--time", "30:00", "run.in"], "HH:MM:SS"),
        (["single", "--cores", "a[$(touch x)]", "run.in"], "--cores needs a whole number"),
        (["single", "--tasks", 3, "run.in"], "are for arrays"),
        (["single", "run.in", "--cores", 4], "before the input file"),
        (["resubmit", "run.in", "--overwrite"], "never overwrites"),
        (["array", "--tasks", 4, "run.in"], "--each needs a whole number"),
        ([*ARRAY, "run.in", "--first-realization=3"], "sets first_realization itself"),
    ],
)
def test_bad_request_is_refused_before_queueing(user, calls, words, message):
    assert message in user.call(user.submitter, *words, status=2)
    assert calls() == []


def test_array_may_grow_but_not_share_out_indices_anew(user, calls):
    user.submit(*ARRAY, "run.in")
    user.submit(*ARRAY, "--tasks", 8, "run.in")
    assert "--each 5" in user.call(user.submitter, *ARRAY, "--each", 6, "run.in", status=2)
    assert len(calls()) == 4
