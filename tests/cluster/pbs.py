"""A stand-in for OpenPBS 23.06 on one host, with every habit of it that can cost a job its work.

Usage: pbs.py SPOOL qsub|qrls|qsig|qdel WORD...

There is no server. Each job has a folder in SPOOL, and a process of its own that runs it.
"""

import getopt
import itertools
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

MOST_TASKS = 1001  # each site sets its own
KILL_DELAY = 10
spool = Path(sys.argv[1])


def folder_of(job):
    return spool / re.match(r"\d+", job)[0]


def wait_while(condition, seconds=600):
    end = time.monotonic() + seconds
    while condition() and time.monotonic() < end:
        time.sleep(0.05)


def members(session):
    found = []
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with suppress(OSError):
            if os.getsid(pid) == session and ") Z " not in Path(f"/proc/{pid}/stat").read_text():
                found.append(pid)
    return found


def signal_session(session, number):
    for pid in members(session):
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def read_request(words):
    try:
        pairs, command = getopt.getopt(words, "A:hJ:j:l:N:q:r:v:W:")
    except getopt.GetoptError as error:
        sys.exit(f"qsub: {error}")
    options = dict(pairs)  # of several -v, only the last counts
    lists = [value.split(",") for option, value in pairs if option == "-l"]
    resources = dict(item.split("=", 1) for item in itertools.chain(*lists))
    if "mem" in resources and "select" in resources:
        sys.exit('qsub: "-lresource=" cannot be used with "select" or "place", resource is: mem')
    if options.get("-q", "workq") != "workq":
        sys.exit("qsub: Unknown queue")
    indices = [None]
    if "-J" in options:
        first, last = map(int, options["-J"].split("-"))
        indices = range(first, last + 1)
        if len(indices) < 2:
            sys.exit("qsub: illegal -J value")
        if len(indices) > MOST_TASKS:
            sys.exit("qsub: Array job exceeds server or queue size limit")
    if "--" not in words:
        # The shell stays, as the script's parent.
        command = ["/bin/bash", "-l", "-c", '"$0"; exit', spool / f"script-{os.getpid()}"]
        command[-1].write_bytes(Path(words[-1]).read_bytes())
        command[-1].chmod(0o700)
    return options, resources, indices, command


def job_environment(folder, options, resources):
    count, *parts = resources["select"].split(":")
    chunk = dict(part.split("=") for part in parts)
    scatter = "scatter" in resources.get("place", "")
    hosts = [f"node{k if scatter else 0}\n" for k in range(int(count))]
    (folder / "nodes").write_text("".join(host * int(chunk["mpiprocs"]) for host in hosts))
    threads = chunk.get("ompthreads", chunk["ncpus"])
    return dict(item.split("=", 1) for item in options.get("-v", "").split(",") if item) | {
        "HOME": str(spool / "home"),
        "PATH": "/usr/bin:/bin",
        "PBS_O_PATH": os.environ["PATH"],
        "PBS_O_WORKDIR": os.getcwd(),
        "PBS_NODEFILE": str(folder / "nodes"),
        "NCPUS": threads,
        "OMP_NUM_THREADS": threads,
    }


def run(folder, command, env, log):
    with open(log, "w") as output:
        leader = subprocess.Popen(
            command,
            cwd=env["HOME"],
            env=env,
            stdout=output,
            stderr=output,
            start_new_session=True,
            umask=0o077,
            preexec_fn=lambda: (folder / "session").write_text(str(os.getpid())),
        )
    wait_while(lambda: leader.poll() is None and not (folder / "deleted").exists())
    if (folder / "deleted").exists():
        wait_while(lambda: members(leader.pid), KILL_DELAY)
    (folder / "session").unlink()
    signal_session(leader.pid, signal.SIGKILL)
    return leader.wait()


def serve(folder, after, tasks):
    """Returns the exit status of the last task."""

    def waits():
        return (folder / "held").exists() or (after and not (after / "status").exists())

    wait_while(lambda: waits() and not (folder / "deleted").exists())
    status = "never ran"
    for task in tasks:
        if not (folder / "deleted").exists():
            status = run(folder, *task)
    return status


def qsub(*words):
    options, resources, indices, command = read_request(words)
    for number in itertools.count(1):
        with suppress(FileExistsError):
            (folder := spool / str(number)).mkdir()
            break
    if "-h" in options:
        (folder / "held").touch()
    env, tasks = job_environment(folder, options, resources), []
    for index in indices:
        own = {"PBS_JOBID": f"{number}.server"}
        log = f"{options['-N']}.o{number}"
        if index is not None:
            own = {"PBS_JOBID": f"{number}[{index}].server", "PBS_ARRAY_INDEX": str(index)}
            log += f".{index}"
        tasks.append((command, env | own, log))
    after = "-W" in options and folder_of(options["-W"].removeprefix("depend=afterany:"))
    if after:
        # The worst case: this submission is slower than a job that is free to run.
        wait_while(lambda: not (after / "held").exists() and not (after / "status").exists())
        if (after / "status").exists():
            tasks = []  # accepted, and dropped without a word
    print(f"{number}{'[]' if '-J' in options else ''}.server", flush=True)
    if os.fork() == 0:
        os.setsid()
        for stream in range(3):
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        for ignored in (signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU):
            signal.signal(ignored, signal.SIG_DFL)  # as a server would not inherit them from qsub
        (folder / "ending").write_text(str(serve(folder, after, tasks)))
        (folder / "ending").rename(folder / "status")


def qrls(job):
    (folder_of(job) / "held").unlink(missing_ok=True)


def qsig(_option, name, job):
    with suppress(FileNotFoundError):
        signal_session(int((folder_of(job) / "session").read_text()), signal.Signals["SIG" + name])


def qdel(job):
    (folder_of(job) / "deleted").touch()
    qsig("-s", "TERM", job)


{"qsub": qsub, "qrls": qrls, "qsig": qsig, "qdel": qdel}[sys.argv[2]](*sys.argv[3:])
