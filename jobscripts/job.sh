# shellcheck shell=bash
# What the jobs do, under either scheduler. Needs $scripts, this folder.

# shellcheck source=jobscripts/options.sh
source "${scripts:?}/options.sh"

STOPPED=75 # qhl's status for "stopped early, with the finished work saved"

say() { printf 'qhl job: %s\n' "$1"; }

find_program() {
  local candidate
  for candidate in "$scripts/../build/qhl" "$scripts/../../../bin/qhl"; do
    [[ -n $PROGRAM || ! -x $candidate ]] || PROGRAM=$candidate
  done
  PROGRAM=${PROGRAM:-qhl}
  command -v -- "$PROGRAM" >/dev/null || refuse "there is no program '$PROGRAM'. Set PROGRAM in $scripts/site.sh."
}

start_job() {
  stopping='' cancelled='' launched=''
  # mpirun passes USR1 on to the ranks, but answers TERM by killing them within a second.
  trap 'stopping=1; kill -USR1 "$launched" 2>/dev/null' USR1
  trap 'stopping=1 cancelled=1; kill -USR1 "$launched" 2>/dev/null' TERM INT
  # Submitted from a shell that was set up for tests on one machine, MPI could not leave this node.
  [[ ${OMPI_MCA_oob_tcp_if_include-} != lo ]] || unset "${!OMPI_MCA_@}" "${!OMPI_ALLOW_@}" HWLOC_COMPONENTS
  load_modules || refuse "load_modules in $scripts/site.sh failed."
  find_program
  say "$kind, started $(date '+%F %T') on $HOSTNAME, ranks: $ranks"
}

# start_slurm_job KIND WORD...
start_slurm_job() {
  read_options "$@"
  ranks=${SLURM_NTASKS:-1} limit=''
  start_job
}

# start_pbs_job KIND
start_pbs_job() {
  local word request=()
  while IFS= read -r -d '' word; do request+=("$word"); done < <(printf %b "${QHL_PBS_WORDS//_/\\x}")
  read_options "$1" "${request[@]}"
  ranks=$((NODES * CORES)) limit=$seconds
  [[ $kind != merge ]] || ranks=1
  start_job
}

# Waits for the child $1 and returns its status. A plain wait would end at the first signal.
await() {
  while kill -0 "$1" 2>/dev/null; do wait "$1"; done
  wait "$1"
}

# run_qhl FLAG... runs the input on all ranks, and returns the program's status.
run_qhl() {
  local status extra=(--overwrite false)
  # qhl cannot ask PBS for the limit.
  if [[ -n $limit ]] && ! flags_set walltime; then
    extra+=(--walltime "$((limit > SECONDS ? limit - SECONDS : 1))s")
  fi
  [[ -z $stopping ]] || return $STOPPED
  # In the background, or the shell would hold signals back until the end.
  "${LAUNCHER[@]}" -n "$ranks" "$PROGRAM" run "$input" "${flags[@]}" "${extra[@]}" "$@" &
  launched=$!
  await $launched
  status=$? launched=''
  return $status
}

# finish STATUS
finish() {
  case $1 in
  0) say "complete." ;;
  "$STOPPED") say "not complete. Submit the same command again to continue." ;;
  *) say "failed with status $1." ;;
  esac
  exit "$1"
}

run_single() {
  run_qhl
  finish $?
}

# Whether the output of `qhl run` in the file $1 shows newly saved work, in any of its cases.
shows_progress() {
  awk '/^nphi = / { found = 0 }
    /^ *continuing: / { found = $2 }
    /^done after / || (/^stopped early with / && $4 > found) { progress = 1 }
    END { exit !progress }' "$1"
}

# run_until_done COMMAND..., where COMMAND puts this job back into the queue.
run_until_done() {
  local scratch copier status progress=''
  scratch=$(mktemp -d) || finish 1
  mkfifo "$scratch/pipe" || finish 1
  (trap '' USR1 TERM INT && exec tee "$scratch/output" <"$scratch/pipe") &
  copier=$!
  run_qhl >"$scratch/pipe"
  status=$?
  await $copier
  ! shows_progress "$scratch/output" || progress=1
  rm -r -- "$scratch"

  [[ $status == "$STOPPED" && -z $cancelled ]] || finish $status
  if [[ -z $progress ]]; then
    say "this job finished no realization, and nor would the next. Ask for more --time."
    finish 1
  fi
  say "going back into the queue."
  "$@" || finish $STOPPED
}

# run_task NUMBER
run_task() {
  claim_folder "$1"
  run_qhl --first_realization $((first + $1 * each)) --realizations "$each" \
    --output "$folder/task-$1/nphi{nphi}-flavors{flavors}.h5" || finish $?
  rm -f -- "$folder/task-$1/unfinished"
  finish 0
}

serial_qhl() { "${LAUNCHER[@]}" -n 1 "$PROGRAM" "$@" </dev/null; }

# count_realizations FILE... prints how many they hold together.
count_realizations() (
  set -o pipefail
  serial_qhl info "$@" | awk '/^progress: / { sum += $2 } END { printf "%.0f", sum }'
)

# merge_case NAME merges the tasks' files of that name. An earlier merge may have been continued,
# or its tasks deleted, so it gives way only to one that holds as much.
merge_case() {
  local merged=$folder/$1 parts=("$folder"/task-*/"$1") before now
  if [[ -e $merged ]]; then
    before=$(count_realizations "$merged") && now=$(count_realizations "${parts[@]}") || return 1
    if ((now < before)); then
      say "kept $merged: it holds $before realizations, and the tasks only $now."
      return 1
    fi
  fi
  serial_qhl merge --overwrite true --output "$merged" "${parts[@]}"
}

merge_tasks() {
  local file name unfinished='' status=0
  local -A names=()
  for file in "$folder"/task-*/*.h5; do
    [[ ! -f $file ]] || names[${file##*/}]=1
  done
  if ((${#names[@]} == 0)); then
    say "no task has saved anything in $folder. See the tasks' logs."
    finish 1
  fi
  for name in "${!names[@]}"; do
    merge_case "$name" || status=1
  done
  for file in "$folder"/task-*/unfinished; do
    [[ -e $file ]] || continue
    file=${file%/unfinished}
    unfinished+=" ${file##*-}"
  done
  [[ -z $unfinished ]] || say "unfinished tasks:$unfinished"
  [[ -z $unfinished || $status != 0 ]] || status=$STOPPED
  finish $status
}
