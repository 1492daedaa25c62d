import itertools
import subprocess

import pytest
from support import Job, command, environment, flags, read


@pytest.fixture
def qhl(tmp_path):
    """Runs the program in the test's folder, and checks its exit status."""

    def call(*args, ranks=1, status=0, env=None, **options):
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        process = subprocess.run(
            command(*args, ranks=ranks),
            cwd=tmp_path,
            env=environment(env),
            capture_output=True,
            text=True,
            errors="replace",
            timeout=400,
            **options,
        )
        assert process.returncode == status, process.stdout + process.stderr
        return process

    return call


@pytest.fixture
def run(qhl, tmp_path):
    """`qhl run` with keys as keywords, after any PETSc options. Gives the result's content."""
    numbers = itertools.count()

    def call(*petsc_options, ranks=1, **keys):
        keys.setdefault("output", f"run-{next(numbers)}.h5")
        qhl("run", *flags(**keys), *petsc_options, ranks=ranks)
        return read(tmp_path / keys["output"])

    return call


@pytest.fixture
def start(tmp_path):
    """Starts `qhl run` in the background; whatever is left of it is killed after the test."""
    jobs = []

    def call(ranks=1, **keys):
        jobs.append(Job(tmp_path, ["run", *flags(**keys)], ranks, len(jobs)))
        return jobs[-1]

    yield call
    for job in jobs:
        job.kill()
