"""What `qhl plan` foresees, against what runs then take."""

import re
import resource
import time

import pytest
from support import flags, read


def core_hours(printed):
    rows = re.findall(r"^[* ] (\S+) .*iB +\d+ +\S+ (?:s|min|h) +(\S+)", printed, re.MULTILINE)
    return {method: float(hours) for method, hours in rows}


def cpu_seconds(qhl, **keys):
    """Unlike the time on the wall, this holds on a busy machine."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    qhl("run", *flags(**keys, overwrite="true"))
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@pytest.mark.parametrize(
    "keys, counts",
    [
        # Whole realizations are timed, to a shorter t_max.
        (dict(nphi=10, t_max=4096, time_points=8), {"sparse": 1, "fast": 20}),
        # Only the start of one is timed.
        (dict(nphi=225, t_max=128, time_points=16), {"matrix-free": 1}),
        # Far beyond any time that is timed.
        (dict(nphi=8, t_max=2e5, time_grid="log", start="velocity"), {"fast": 1}),
    ],
    ids=["long", "large", "endless"],
)
def test_the_core_hours_are_a_runs_cpu_time(qhl, tmp_path, keys, counts):
    planned = core_hours(qhl("plan", *flags(**keys, flavors=2, realizations=7200)).stdout)
    idle = cpu_seconds(qhl, nphi=2, realizations=1)
    for method, count in counts.items():
        began = time.monotonic()
        used = cpu_seconds(qhl, **keys, flavors=2, method=method, realizations=count) - idle
        assert used / 2 < read(tmp_path / "qhl.h5")["core_seconds"] < time.monotonic() - began
        # A core is up to twice as slow while its twin thread is busy.
        assert 1 / 3 < planned[method] / (7200 * used / count / 3600) < 3, method


def test_the_count_for_a_target_error(qhl, tmp_path):
    keys = dict(nphi=12, t_max=2, time_points=2, method="fast")

    def plan(**more):
        printed = qhl("plan", *flags(**keys, **more), env={"SLURM_MEM_PER_NODE": "1000"}).stdout
        mebibytes, ranks = map(int, re.search(r"\* fast +(\d+) MiB +(\d+)", printed).groups())
        assert mebibytes < 200 and ranks == pytest.approx(1000 / mebibytes - 0.5, abs=1)
        needed, basis = re.search(
            r"needs about (\d+) realizations, .* judging by (.*)\.", printed
        ).groups()
        to_go = int(re.search(r"those of the (\d+) to go", printed)[1])
        seconds = float(re.search(r"\* fast .* (\S+) s ", printed)[1])
        assert core_hours(printed)["fast"] == pytest.approx(to_go * seconds / 3600, rel=0.06)
        return int(needed), to_go, basis

    needed, to_go, basis = plan(target_error=0.005)
    assert "pilot" in basis and to_go == needed and not list(tmp_path.iterdir())
    qhl("run", *flags(**keys, target_error=0.005, flavors="1,2"))
    result = read(tmp_path / "qhl-flavors1.h5")
    count = result["realizations"]
    assert needed == pytest.approx(count, rel=0.2)

    needed, to_go, basis = plan(target_error=0.001, realizations=count + 500)
    expected = count * (result["d_est_err"][-1] / result["d_est"][-1] / 0.001) ** 2
    assert needed == pytest.approx(expected, abs=1)
    assert (to_go, basis) == (500, f"the {count} in qhl-flavors1.h5")


def test_outputs_are_those_that_a_run_writes(qhl, tmp_path):
    keys = flags(nphi=5, flavors=2, realizations=2, t_max=1, method="fast")
    lists = flags(ensemble="unitary, mixed", weights=".6 .1 .3", correlation_length="0, 0.5")
    paths = qhl("plan", "--outputs", *keys, *lists).stdout.splitlines()
    qhl("run", *keys, *lists)
    assert sorted(paths) == sorted(path.name for path in tmp_path.iterdir())
    results = [read(tmp_path / path) for path in paths]
    assert [(r["ensemble"], r["weights"][0], r["correlation_length"]) for r in results] == [
        (ensemble, weight, xi)
        for ensemble, weight in [("unitary", 1), ("mixed", 0.6)]
        for xi in (0, 0.5)
    ]
