#!/usr/bin/env bash
# Usage: with-slurm.sh COMMAND...
# Runs COMMAND beside a private one-node Slurm on loopback. Its ports, key, socket and files are its
# own, so it neither needs nor meets the system's munged or Slurm.
set -euo pipefail
PATH=$PATH:/usr/sbin

fail() {
  echo "with-slurm.sh: $1" >&2
  exit 1
}

# eventually SECONDS COMMAND...
eventually() {
  local end=$((SECONDS + $1))
  until "${@:2}"; do
    ((SECONDS < end)) || return 1
    sleep 0.2
  done
}

node_is_idle() { [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader 2>/dev/null) ]]; }
has_ended() { ! grep -qs '^State:.[^Z]' "/proc/$1/status"; }

stop() {
  local status=$? daemon pid
  set +e
  trap '' INT TERM HUP
  if [[ -s $folder/slurmctld.pid ]]; then
    scancel --partition test
    eventually 30 queue_is_empty
  fi
  ((status == 0)) || grep -hiE 'error|fatal' "$folder"/*.log | grep -vE 'state (save )?file' | tail -n 20 >&2
  for daemon in slurmd slurmctld munged; do
    pid=$(cat "$folder/$daemon.pid" 2>/dev/null) || continue
    kill "$pid"
    eventually 10 has_ended "$pid" || kill -KILL "$pid"
  done
  rm -rf "$folder"
  exit "$status"
}

for program in mungekey munged slurmctld slurmd sbatch qsub; do
  command -v $program >/dev/null || fail "$program is missing. On Debian: make/setup.sh cluster"
done
grep -qs sbatch "$(command -v qsub)" || fail "qsub is not Slurm's wrapper, and might reach a real PBS."

# Slurm listens on the address of the host's name.
host=$(hostname -s)
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 {print $1}') || true
[[ $address == 127.* ]] || fail "the host's name does not resolve to loopback. As root, use:
  unshare --uts sh -c 'hostname localhost && make test-cluster'"
read -r controller_port node_port < <(python3 -c '
import socket
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(s.getsockname()[1] for s in held))')

unset "${!SLURM_@}" "${!SBATCH_@}" "${!SQUEUE_@}" "${!SCANCEL_@}" "${!SINFO_@}" "${!PBS_@}"
folder=$(mktemp -d /tmp/qhl-slurm.XXXXXX) # short, as a socket's path must be
export SLURM_CONF=$folder/slurm.conf
trap stop EXIT
trap 'exit 130' INT TERM HUP
chmod 755 "$folder"
mkdir "$folder/state" "$folder/spool"

# The node claims more cores than it has, so that the tests' jobs overlap.
cat >"$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=$host($address)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
PlugStackConfig=$folder/plugstack.conf
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
MailProg=/bin/true
MinJobAge=3600
KillWait=10
ReturnToService=2
NodeName=$host NodeAddr=$address CPUs=8
PartitionName=test Nodes=$host Default=YES State=UP
EOF
echo "required spank_pbs.so" >"$folder/plugstack.conf" # sets the PBS_ variables

mungekey --create --keyfile "$folder/munge.key"
munged --key-file "$folder/munge.key" --socket "$folder/munge.socket" \
  --pid-file "$folder/munged.pid" --log-file "$folder/munged.log" --seed-file "$folder/munged.seed"
slurmctld
slurmd -N "$host"
eventually 60 node_is_idle || fail "Slurm did not start."

"$@"
