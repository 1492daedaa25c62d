"""A user's folder with a copy of the job scripts, on the Slurm that with-slurm.sh has started."""

import os
import re
import shlex
import shutil
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LOCAL_MPI = str(ROOT / "tests/local-mpi.sh")
PATIENCE = 240  # seconds; reached only when something is broken
LIVE = {"PENDING", "CONFIGURING", "RUNNING", "COMPLETING", "REQUEUED"}


class User:
    def __init__(self, folder, scheduler):
        self.folder = folder
        self.jobs = []
        self.env = dict(os.environ)
        shutil.copytree(ROOT / "jobscripts", folder / "jobscripts")
        self.submitter = "jobscripts/submit.sh"
        self.set_site(f"SCHEDULER={scheduler}\nPROGRAM={shlex.quote(os.environ['QHL'])}")
        self.set_launcher("mpirun")

    def set_site(self, line):
        with (self.folder / "jobscripts/site.sh").open("a") as site:
            print(line, file=site)

    def set_launcher(self, *words):
        self.set_site(f"LAUNCHER=({shlex.join([LOCAL_MPI, *words])})")

    def write_input(self, name, **keys):
        keys = {"nphi": 15, "t_max": 4, "time_points": 4, "realizations": 6} | keys
        (self.folder / name).write_text("".join(f"{k} = {v}\n" for k, v in keys.items()))

    def call(self, *words, status=0):
        done = subprocess.run(
            [str(word) for word in words],
            cwd=self.folder,
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        assert done.returncode == status, done.stdout
        return done.stdout

    def qhl(self, *words):
        return self.call(LOCAL_MPI, os.environ["QHL"], *words)

    def submit(self, *words):
        """The ids of the jobs."""
        ids = re.findall(r"Submitted \w+ job ([^\s:]+)", self.call(self.submitter, *words))
        self.jobs += ids
        return ids

    def show(self, job):
        return dict(re.findall(r"(\w+)=(\S*)", self.call("scontrol", "show", "job", job)))

    def start_now(self, job):
        """Releases a held job, or ends the pause of a requeued one."""
        fields = self.show(job)
        if fields["Priority"] == "0":
            self.call("scontrol", "release", job)
        elif fields["Restarts"] != "0":
            # slurmd refuses to launch a job within the clock second in which it last ended it.
            time.sleep(1.1)
            self.call("scontrol", "update", f"JobId={job}", "StartTime=now")

    def logs(self):
        paths = [*self.folder.glob("qhl-*"), *self.folder.glob("slurm-*")]
        return "".join(path.read_text(errors="replace") for path in sorted(paths))

    def wait_until(self, condition):
        end = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < end, self.logs()
            time.sleep(0.2)
        return value

    def wait_for_checkpoint(self, job, name):
        path = self.folder / name
        self.wait_until(lambda: path.exists() or self.show(job)["JobState"] not in LIVE)
        assert path.exists(), self.logs()

    def expect_end(self, job, status):
        """Waits until the job has ended, by itself and with this exit status."""
        self.wait_until(lambda: self.show(job)["JobState"] not in LIVE)
        fields = self.show(job)
        state = "FAILED" if status else "COMPLETED"
        assert (fields["JobState"], fields["ExitCode"]) == (state, f"{status}:0"), self.logs()

    def queued(self):
        """The ids of the live jobs of this folder."""
        lines = self.call("squeue", "--noheader", "--format", "%A %Z").splitlines()
        return [line.split()[0] for line in lines if line.split(" ", 1)[1] == str(self.folder)]


@pytest.fixture
def scheduler():
    return "slurm"


@pytest.fixture
def user(tmp_path, scheduler):
    if "qhl-slurm." not in os.environ.get("SLURM_CONF", ""):
        pytest.fail("these tests submit jobs: run them through `make test-cluster`")
    # The qsub wrapper cannot escape a % in the folder of its logs.
    folder = tmp_path / ("""it's "my" $HOME""" + (" 100%j" if scheduler == "slurm" else ""))
    folder.mkdir()
    user = User(folder, scheduler)
    yield user
    if live := user.queued():
        user.call("scancel", "--quiet", *live)
