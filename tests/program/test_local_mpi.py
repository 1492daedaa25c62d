"""tests/local-mpi.sh lets programs start side by side."""

import subprocess

from support import QHL, ROOT, environment


def test_a_program_neither_makes_nor_removes_a_shared_folder(tmp_path):
    """One that did could pull the folder from under another that is starting."""

    def folders_after(*command):
        env = environment({"TMPDIR": str(tmp_path)})
        subprocess.run([ROOT / "tests/local-mpi.sh", *command], env=env, check=True)
        return {path: path.stat().st_mtime_ns for path in [tmp_path, *tmp_path.rglob("*")]}

    before = folders_after("true")
    assert folders_after(QHL, "--help") == before
    assert folders_after("mpirun", "-n", "1", "true").keys() == before.keys()
