"""tests/local-mpi.sh lets programs start side by side, and keeps them on loopback."""

import subprocess

from support import QHL, ROOT, environment


def test_a_program_removes_nothing_from_a_shared_folder(tmp_path):
    """One that did could pull a folder from under another that is starting."""

    def folders_after(*command):
        env = environment({"TMPDIR": str(tmp_path)})
        subprocess.run([ROOT / "tests/local-mpi.sh", *command], env=env, check=True)
        return {path: path.stat().st_mtime_ns for path in [tmp_path, *tmp_path.rglob("*")]}

    before = folders_after("true")
    after = folders_after(QHL, "--help")
    changed = {path for path in before if after.get(path) != before[path]}
    assert changed <= {path.parent for path in after.keys() - before.keys()}
    assert folders_after("mpirun", "-n", "1", "true").keys() == after.keys()


def test_ranks_reach_their_launcher_over_loopback_without_a_complaint():
    command = [ROOT / "tests/local-mpi.sh", "mpirun", "-n", "1", "printenv", "PMIX_SERVER_URI2"]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, check=True)
    assert "//127.0.0.1:" in done.stdout
    assert done.stderr == ""
