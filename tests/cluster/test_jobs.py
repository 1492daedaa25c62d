"""The shipped job scripts on a real Slurm. The PBS ones go through Slurm's qsub wrapper."""

import numpy as np
import pytest
from support import read

both = pytest.mark.parametrize("scheduler", ["slurm", "pbspro"])

AWKWARD = """a, "b" c's %j $(touch x) *"""
ENDLESS = {"realizations": 1000000, "checkpoint_interval": "1s"}
SLOW = {"nphi": 101, "t_max": 10000, "method": "fast", "flavors": 2}  # minutes for one realization


def assert_equals_one_run(user, name, *words):
    user.qhl("run", *words, "--output", "reference.h5", "--overwrite", "true")
    result, reference = read(user.folder / name), read(user.folder / "reference.h5")
    for key in ("samples/index", "samples/seed", "samples/x2"):
        np.testing.assert_array_equal(result[key], reference[key])
    # Only the order of summation differs.
    for key in ("x2", "x2_err", "tau_real", "tau_real_err"):
        np.testing.assert_allclose(result[key], reference[key], rtol=1e-10, atol=1e-14)


def indices(user, name):
    return read(user.folder / name)["samples/index"].tolist()


def test_run_stops_before_slurms_time_limit(user):
    user.write_input("run.in", realizations=1000000, nphi=25)
    (job,) = user.submit("single", "--cores", 1, "--time", "00:01:00", "run.in")
    user.expect_end(job, 75)
    # No checkpoint was due, so these were saved on stopping.
    assert len(indices(user, "run.h5")) > 0


@pytest.mark.parametrize("scheduler", ["slurm", "pbspro", "torque"])
def test_single_job_keeps_paths_as_text(user):
    user.write_input(f"{AWKWARD}.in")
    (job,) = user.submit("single", f"{AWKWARD}.in", "--output", f"{AWKWARD} out.h5", "--seed=7")
    user.expect_end(job, 0)
    assert read(user.folder / f"{AWKWARD} out.h5")["ranks"] == 2
    assert_equals_one_run(user, f"{AWKWARD} out.h5", f"{AWKWARD}.in", "--seed", 7)
    assert not (user.folder / "x").exists()


def test_srun_as_launcher_and_scripts_kept_elsewhere(user):
    user.set_launcher("srun", "--mpi=pmix")
    elsewhere = (user.folder / "jobscripts").rename(user.folder.parent / AWKWARD)
    user.submitter = elsewhere / "submit.sh"
    user.write_input("run.in")
    (job,) = user.submit("single", "run.in")
    user.expect_end(job, 0)
    assert read(user.folder / "run.h5")["ranks"] == 2


def test_plain_sbatch_works_and_drops_local_mpi_settings(user):
    user.set_site("load_modules() { env >environment; }")
    user.write_input("run.in")
    user.env |= {"OMPI_MCA_oob_tcp_if_include": "lo", "OMPI_MCA_btl": "self,vader", "KEPT": "yes"}
    sbatch = ["sbatch", "--parsable", "--ntasks=2", "--output=/dev/null"]
    user.expect_end(user.call(*sbatch, "jobscripts/single.slurm", "run.in").strip(), 0)
    assert indices(user, "run.h5") == list(range(6))
    environment = (user.folder / "environment").read_text()
    assert "KEPT=yes" in environment
    assert "OMPI_MCA" not in environment


@both
def test_array_survives_a_killed_task(user):
    user.set_site(
        "load_modules() { [[ ! -e kill-${PBS_ARRAY_INDEX:-$SLURM_ARRAY_TASK_ID} ]] || kill -9 $$; }"
    )
    user.write_input(f"{AWKWARD}.in", flavors="1, 2", nphi=9, overwrite="true")
    array = ["array", "--cores", 1, "--tasks", 3, "--each", 2, "--first", 10, f"{AWKWARD}.in"]
    merged = [f"{AWKWARD}.array/nphi9-flavors{flavors}.h5" for flavors in (1, 2)]

    (user.folder / "kill-1").touch()
    user.expect_end(user.submit(*array)[1], 75)
    assert [indices(user, name) for name in merged] == [[10, 11, 14, 15]] * 2
    assert "unfinished tasks: 1\n" in user.logs()
    finished = user.folder / f"{AWKWARD}.array/task-0/nphi9-flavors1.h5"
    written = finished.stat().st_mtime_ns

    (user.folder / "kill-1").unlink()
    user.expect_end(user.submit(*array)[1], 0)
    assert finished.stat().st_mtime_ns == written
    for flavors, name in enumerate(merged, 1):
        words = ["--flavors", flavors, "--first_realization", 10]
        assert_equals_one_run(user, name, f"{AWKWARD}.in", *words)


def test_merge_never_replaces_more_work_by_less(user):
    user.write_input("run.in")
    (user.folder / "run.array/task-0").mkdir(parents=True)
    user.qhl("run", "run.in", "--realizations", 2, "--output", "run.array/task-0/case.h5")
    user.qhl("run", "run.in", "--output", "run.array/case.h5")
    user.expect_end(user.submit("merge", "run.in")[0], 1)
    assert indices(user, "run.array/case.h5") == list(range(6))
    assert "the tasks only 2" in user.logs()


@both
def test_stopped_and_resubmitted_equals_uninterrupted(user, scheduler):
    user.write_input("run.in", overwrite="true", **ENDLESS)
    # Slurm delays a requeued job, and PBS jobs are held: either way the test starts the second.
    hold = [] if scheduler == "slurm" else ["--pass", "-h"]
    (job,) = user.submit("resubmit", *hold, "run.in")
    user.start_now(job)
    user.wait_for_checkpoint(job, "run.h5")
    user.call("scancel", "--batch", "--signal", "USR1", job)
    if scheduler == "slurm":
        user.wait_until(lambda: user.show(job)["JobState"] not in ("RUNNING", "COMPLETING"))
        assert user.show(job)["Restarts"] == "1", user.logs()
    else:
        user.expect_end(job, 0)
        (job,) = user.queued()

    first_part = read(user.folder / "run.h5")
    total = max(first_part["samples/index"]) + 4
    user.write_input("run.in", overwrite="true", realizations=total)
    user.start_now(job)
    user.expect_end(job, 0)
    assert user.queued() == []
    assert read(user.folder / "run.h5")["created"] == first_part["created"]
    assert_equals_one_run(user, "run.h5", "run.in")


@both
def test_failure_is_not_resubmitted(user):
    user.write_input("run.in", flavor_count=2)
    user.expect_end(user.submit("resubmit", "run.in")[0], 2)
    assert user.queued() == []
    assert "flavor_count" in user.logs()


@both
def test_job_without_progress_is_not_resubmitted(user):
    user.write_input("run.in", **SLOW)
    user.expect_end(user.submit("resubmit", "--cores", 1, "run.in", "--walltime", "2s")[0], 1)
    assert user.queued() == []
    assert "finished no realization" in user.logs()


def test_earlier_work_is_not_taken_for_progress(user):
    user.write_input("run.in", nphi="5, 7")
    user.qhl("run", "run.in", "--nphi", 5, "--output", "run-nphi5.h5")
    user.qhl("run", "run.in", "--nphi", 7, "--output", "run-nphi7.h5", "--realizations", 2)
    user.expect_end(user.submit("resubmit", "run.in", "--walltime", "0.001s")[0], 1)
    assert "stopped early with 2 of 6" in user.logs()


def test_cancelled_job_stays_cancelled(user):
    user.write_input("run.in", **ENDLESS)
    (job,) = user.submit("resubmit", "--cores", 1, "run.in")
    user.wait_for_checkpoint(job, "run.h5")
    user.call("scancel", job)
    user.wait_until(lambda: job not in user.queued() or user.show(job)["Restarts"] != "0")
    assert user.queued() == []
    assert len(indices(user, "run.h5")) > 0


@both
def test_sigterm_saves_but_ends_the_chain(user):
    user.write_input("run.in", **ENDLESS)
    (job,) = user.submit("resubmit", "--cores", 1, "run.in")
    user.wait_for_checkpoint(job, "run.h5")
    user.call("scancel", "--batch", "--signal", "TERM", job)
    user.expect_end(job, 75)
    assert user.queued() == []


@pytest.mark.parametrize("scheduler", ["pbspro"])
def test_pbs_job_is_told_its_time_limit(user):
    user.write_input("run.in")
    (job,) = user.submit("single", "--cores", 1, "--time", "02:00:00", "run.in")
    user.expect_end(job, 0)
    assert 6900 < read(user.folder / "run.h5")["walltime"] <= 7200
    assert user.show(job)["TimeLimit"] == "02:00:00"
