"""Running until the error bar is small enough. The rule itself is in tests/unit/test_goal.c."""

import json
import re

import h5py
import numpy as np
import pytest
from support import assert_same_result, error_line, flags, read, wait_for

SMALL = dict(nphi=12, t_max=2, time_points=4, method="fast")


def relative_errors(samples):
    """Of the mean of the first n, at index n - 1."""
    n = np.arange(1, len(samples) + 1)
    mean = samples.cumsum() / n
    variance = ((samples**2).cumsum() / n - mean**2) / np.maximum(n - 1, 1)
    return np.sqrt(abs(variance)) / abs(mean)


def assert_stops_at(result, target, samples):
    count = len(samples)
    np.testing.assert_array_equal(result["samples/index"], np.arange(count))
    assert (result["realizations"], result["target_error"]) == (count, target)
    errors = relative_errors(samples)
    assert errors[-1] <= target < errors[30 : int(0.9 * count)].min()


def last_d_est(result):
    return result["samples/x2"][:, 4] - result["samples/x2"][:, 2]


def completes(qhl, *paths):
    return [entry["complete"] for entry in json.loads(qhl("info", "--json", *paths).stdout)]


@pytest.mark.parametrize("start, ranks, target", [("line", 1, 0.01), ("velocity", 3, 0.005)])
def test_a_run_ends_soon_after_the_target_is_met(run, start, ranks, target):
    result = run(**SMALL, start=start, target_error=target, ranks=ranks)
    assert result["realizations"] > 100
    assert_stops_at(result, target, last_d_est(result))


def test_d_est_is_judged_at_its_own_last_time(run):
    result = run(**SMALL | dict(t_max=5, time_points=5), target_error=0.01)
    assert_stops_at(result, 0.01, last_d_est(result))


def test_x2_is_judged_where_there_is_no_d_est(run):
    result = run(**SMALL | dict(time_points=1), target_error=0.01)
    assert_stops_at(result, 0.01, result["samples/x2"][:, -1])


def test_checkpoints_have_no_say_in_the_count(run):
    keys = dict(SMALL, target_error=0.06)
    assert_same_result(run(**keys, checkpoint_interval=0), run(**keys))


def test_the_least_count_and_the_cap(qhl, run, tmp_path):
    assert run(**SMALL, target_error=0.9)["realizations"] == 30
    assert run(**SMALL, target_error=0.9, realizations=10**9)["realizations"] == 30
    capped = qhl("run", *flags(**SMALL, target_error=0.01, realizations=50))
    assert "done after" in capped.stdout and "target_error is not met" in capped.stdout
    result = read(tmp_path / "qhl.h5")
    assert result["realizations"] == len(result["samples/index"]) == 50
    needed = 50 * (result["d_est_err"][-1] / result["d_est"][-1] / 0.01) ** 2
    assert f"needs about {np.ceil(needed):.0f}" in capped.stderr


def test_a_smaller_target_extends_a_result(qhl, run, tmp_path):
    qhl("run", *flags(**SMALL, target_error=0.05))
    before = (tmp_path / "qhl.h5").read_bytes()
    for target in (0.05, 0.2):
        assert "already complete" in qhl("run", *flags(**SMALL, target_error=target)).stdout
    assert (tmp_path / "qhl.h5").read_bytes() == before
    extended = run(**SMALL, target_error=0.02, output="qhl.h5")
    assert_stops_at(extended, 0.02, last_d_est(extended))
    assert_same_result(extended, run(**SMALL, realizations=extended["realizations"]))


def test_a_stopped_run_says_what_it_lacks(start, qhl, tmp_path):
    path = tmp_path / "qhl.h5"
    job = start(**SMALL, target_error=1e-4, checkpoint_interval="0.1s")
    wait_for(lambda: path.exists() and len(read(path)["samples/index"]) > 500)
    job.process.terminate()
    assert job.process.wait(60) == 75
    result = read(path)
    count = len(result["samples/index"])
    needed = count * (result["d_est_err"][-1] / result["d_est"][-1] / 1e-4) ** 2
    said = re.search(rf"stopped early with {count} of about (\d+)", job.log.read_text())
    assert int(said[1]) == pytest.approx(needed, abs=1)
    assert result["realizations"] == pytest.approx(needed, rel=0.5)  # may be an earlier estimate
    qhl("merge", "--output=merged.h5", path)
    assert completes(qhl, path, "merged.h5") == [False, False]
    # Neither memory nor disk is demanded for an estimate of 1e9.
    again = qhl("run", *flags(**SMALL, target_error=1e-6, walltime="0.1s"), status=75)
    assert f"continuing: {count} realizations are done" in again.stdout


def test_a_checkpoint_is_complete_by_its_last_d_est(qhl, run, tmp_path):
    result = run(**SMALL | dict(t_max=4), realizations=40, output="a.h5")
    first, last = result["d_est_err"] / result["d_est"]
    assert last > 1.02 * first  # so that the first would meet both targets
    for target, complete in [(0.99 * last, False), (1.01 * last, True)]:
        with h5py.File(tmp_path / "a.h5", "r+") as file:
            file.attrs.update(realizations=50, target_error=target)
        assert completes(qhl, "a.h5") == [complete]
    qhl("merge", "--output=b.h5", "a.h5")
    assert read(tmp_path / "b.h5")["realizations"] == 40


def test_what_a_salvage_drops_is_computed_even_past_the_target(qhl, run, tmp_path):
    keys = dict(SMALL, target_error=0.5)
    whole = run(**SMALL, realizations=40, output="a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs["target_error"] = keys["target_error"]
        file["samples/x2"][-1, -1] *= 1.001
    qhl("merge", "--salvage", "--output=b.h5", "a.h5")
    assert completes(qhl, "b.h5") == [False]
    assert_same_result(run(**keys, output="b.h5"), whole)


def test_each_case_of_a_list_has_its_own_count(qhl, tmp_path):
    qhl("run", *flags(**SMALL, target_error=0.02, correlation_length="0, 1"))
    for xi in (0, 1):
        result = read(tmp_path / f"qhl-xi{xi}.h5")
        assert_stops_at(result, 0.02, last_d_est(result))


def test_a_saturated_packet_gets_one_warning(qhl):
    keys = dict(nphi=4, t_max=400, time_points=2, method="fast", realizations=2000)
    assert qhl("run", *flags(**keys, target_error=0.01)).stderr.count("out of reach") == 1


def test_outgrowing_the_memory_keeps_the_work(qhl, tmp_path):
    keys = dict(nphi=16, t_max=1, time_points=1000, method="fast", save="tau")  # 4 samples a MiB
    node = {"SLURM_MEM_PER_NODE": "100"}
    line = error_line(qhl("run", *flags(**keys, target_error=1e-4), env=node, status=2))
    saved = int(re.search(r"the (\d+) done are saved.*memory", line)[1])
    assert len(read(tmp_path / "qhl.h5")["samples/index"]) == saved >= 30
