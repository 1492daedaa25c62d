"""What submit.sh refuses, and what it hands to a stand-in for sbatch or qsub."""

import pytest

ARRAY = ["array", "--tasks", 4, "--each", 5]


@pytest.fixture
def calls(user):
    """Returns the scheduler's command lines so far."""
    for name in ("sbatch", "qsub"):
        user.add_program(name, 'echo "$*" >>calls; echo "17[].server"')
    user.add_program("qrls", "")
    user.write_input("run.in")
    (user.folder / "calls").touch()
    return lambda: (user.folder / "calls").read_text().splitlines()


@pytest.mark.parametrize(
    ("scheduler", "array", "merge"),
    [
        (
            "slurm",
            "--ntasks 16 --ntasks-per-node 8 --time 01:00:00 --array 0-3 --signal B:USR1@60"
            " --mem 2048M",
            "--ntasks 1 --ntasks-per-node 1 --time 01:00:00 --dependency afterany:17[].server",
        ),
        (
            "pbspro",
            "-l select=2:ncpus=8:mpiprocs=8:ompthreads=1:mem=2048mb,walltime=01:00:00"
            " -l place=scatter -J 0-3",
            "-l select=1:ncpus=1:mpiprocs=1:ompthreads=1:mem=2048mb,walltime=01:00:00"
            " -W depend=afterany:17[].server",
        ),
        (
            "torque",
            "-l nodes=2:ppn=8,mem=4096mb,walltime=01:00:00 -t 0-3",
            "-l nodes=1:ppn=1,mem=2048mb,walltime=01:00:00 -W depend=afteranyarray:17[].server",
        ),
    ],
)
def test_each_scheduler_gets_its_own_dialect(user, calls, array, merge):
    user.set_site("SUBMIT_OPTIONS=(-A phy123)")
    user.submit(*ARRAY, "--nodes=2", "--cores", 8, "--memory=2G", "--pass", "-qlong", "run.in")
    for call, expected in zip(calls(), (array, merge), strict=True):
        assert expected in call
        assert "-A phy123 -qlong " in call


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run.in"], "Usage"),
        (["single"], "no input file"),
        (["single", "missing.in"], "cannot read the input file 'missing.in'"),
        (["single", "--nphi", 9, "run.in"], "after the input file"),
        (["single", "--time", "30:00", "run.in"], "HH:MM:SS"),
        (["single", "--cores", "a[$(touch x)]", "run.in"], "--cores needs a whole number"),
        (["single", "--memory", "8", "run.in"], "such as 500M or 8G"),
        (["single", "--tasks", 3, "run.in"], "are for arrays"),
        (["single", "run.in", "--cores", 4], "before the input file"),
        (["resubmit", "run.in", "--overwrite"], "never overwrites"),
        (["array", "--tasks", 4, "run.in"], "--each needs a whole number"),
        ([*ARRAY, "run.in", "--first-realization=3"], "sets first_realization itself"),
        ([*ARRAY, "run.in", "--Target-Error", "1e-2"], "cannot stop at a target_error"),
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


@pytest.mark.parametrize("scheduler", ["pbspro"])
@pytest.mark.parametrize("word", ["-lmem=2gb", "--mem=8G"])
def test_memory_for_qsub_points_to_the_option(user, word):
    user.write_input("run.in")
    assert "--memory 8G" in user.call(user.submitter, "single", "--pass", word, "run.in", status=2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_array_refuses_a_target_error_in_the_input(user, calls, encoding):
    (user.folder / "run.in").write_text("Target-Error:\t'0.02' # aim\r\nnphi = 9\r\n", encoding)
    assert "no task sees the error" in user.call(user.submitter, *ARRAY, "run.in", status=2)
    user.submit(*ARRAY, "run.in", "--target_error", "none")
    (user.folder / "run.in").write_text("# target_error = 0.02\nnphi = 9\n", encoding)
    user.submit(*ARRAY, "run.in")
    assert len(calls()) == 4


def test_a_banner_is_not_taken_for_the_id(user, calls):
    user.add_program("sbatch", 'echo "$*" >>calls; printf "%s\\n" "2 days left" "42;big" "Bye"')
    assert user.submit(*ARRAY, "run.in") == ["42", "42"]
    assert "--dependency afterany:42 " in calls()[1]


@pytest.mark.parametrize("scheduler, no_queue", [("slurm", "-pnone"), ("pbspro", "-qnone")])
def test_a_refused_array_changes_nothing(user, no_queue):
    user.write_input("run.in")
    for name in ("task-0/case.h5", "task-1/unfinished"):
        (user.folder / "run.array" / name).parent.mkdir(parents=True)
        (user.folder / "run.array" / name).touch()
    before = set(user.folder.rglob("*"))
    too_many = user.call(user.submitter, *ARRAY, "--tasks", 1002, "run.in", status=1)
    assert "fewer --tasks with a larger --each" in too_many
    words = [*ARRAY, "--pass", no_queue, "--folder", "a/b", "run.in"]
    elsewhere = user.call(user.submitter, *words, status=1)
    assert "--tasks" not in elsewhere
    assert set(user.folder.rglob("*")) == before
