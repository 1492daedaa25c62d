"""Usage: soak.py KILLS

Kills runs of both starts on 1 to 3 ranks, at random moments. After each kill the result must be
whole, hold every sample of the last checkpoint, and hold none twice.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from qhl import load
from support import Job, command, environment, flags, wait_for

KEYS = dict(nphi=6, flavors=2, method="fast", t_max=1, time_points=4, realizations=4000)
STARTS = {"line": "tau,disorder", "velocity": "correlation"}


def words(start, output, **keys):
    return ["run", *flags(**KEYS, start=start, save=STARTS[start], output=output, **keys)]


def finish(start, output):
    run = command(*words(start, output))
    subprocess.run(run, env=environment(), check=True, capture_output=True)
    return load(output)


def stamp(path):
    return path.stat().st_mtime_ns if path.exists() else None


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def check(path, reference, earlier):
    """Gives the indices in the file, of which `earlier` must be a part."""
    result = load(path) if path.exists() else None
    indices = [] if result is None else result.samples_index.values.tolist()
    assert len(set(indices)) == len(indices), "a sample is doubled"
    assert earlier <= set(indices), "a sample of a checkpoint is lost"
    if indices:
        expected = reference.isel(realization=indices)
        for name, rows in expected.data_vars.items():
            if "realization" in rows.dims:
                np.testing.assert_array_equal(result[name], rows, err_msg=name)
            if (average := name.removeprefix("samples_")) != name and f"{average}_err" in result:
                np.testing.assert_allclose(result[average], rows.values.mean(0), 1e-11, 1e-14)
    return set(indices)


def kill_once(start, path, reference, held, counts):
    ranks = random.randint(1, 3)
    keys = dict(checkpoint_interval=random.choice(["0", "0.02s"]))
    keys["single_writer"] = random.random() < 0.2
    # Either from the claim on the output on, or from the job's first checkpoint on.
    watched = path.parent if random.random() < 0.25 else path
    before = stamp(watched)
    job = Job(path.parents[1], words(start, path, **keys), ranks, 0)
    try:
        wait_for(lambda: stamp(watched) != before or job.process.poll() is not None, 600)
        held = check(path, reference, held) if watched == path else held
        time.sleep(random.expovariate(1 / 0.04))
        assert "qhl: error" not in job.log.read_text(), job.log.read_text()
        pids = job.rank_ids() if job.process.poll() is None else []
        with suppress(ProcessLookupError, IndexError):  # the others may outlive it for a moment
            os.kill(random.choice(pids), signal.SIGKILL)
            time.sleep(random.uniform(0, 0.005))
    finally:
        job.kill()
    wait_for(lambda: not any(map(is_running, pids)))
    if "done after" not in job.log.read_text():
        assert pids, job.log.read_text()
        counts.update(["kills", f"{start} on {ranks}"])
        counts["during a write"] += any(path.parent.glob("*.tmp.*"))
    return check(path, reference, held)


def soak(kills, folder):
    # What a killed Open MPI leaves behind goes where it can be cleared.
    litter = folder / "mpi"
    for name in ("btl_vader_backing_directory", "orte_top_session_dir"):
        os.environ[f"OMPI_MCA_{name}"] = str(litter)
    litter.mkdir()
    references = {start: finish(start, folder / f"{start}.h5") for start in STARTS}
    path, counts = folder / "output" / "out.h5", Counter()
    path.parent.mkdir()
    while counts["kills"] < kills:
        for start, reference in references.items():
            held, goal = set(), min(kills, counts["kills"] + min(25, (kills + 1) // 2))
            while counts["kills"] < goal and len(held) < KEYS["realizations"]:
                shutil.rmtree(litter, ignore_errors=True)
                litter.mkdir()
                held = kill_once(start, path, reference, held, counts)
            finish(start, path)
            check(path, reference, set(range(KEYS["realizations"])))
            assert list(path.parent.iterdir()) == [path], "a temporary file is left"
            path.unlink()
        print(dict(sorted(counts.items())), flush=True)


if __name__ == "__main__":
    kept = Path(tempfile.mkdtemp(prefix="qhl-soak-"))
    print(f"working in {kept}, which stays after a fault", flush=True)
    soak(int(sys.argv[1]), kept)
    shutil.rmtree(kept)
    print("every result was whole")
