#!/usr/bin/env bash
# Submits qhl to Slurm or PBS, with the settings of site.sh.
set -eo pipefail
scripts=$(dirname -- "$0")
[[ ! -L $0 ]] || scripts=$(dirname -- "$(readlink -f -- "$0")")
# shellcheck source=jobscripts/options.sh
source "$scripts/options.sh"

usage() {
  cat <<EOF
Usage: submit.sh KIND [OPTION...] INPUT [--key value ...]

Kinds
  single           one job
  resubmit         a job that goes back into the queue until the result is complete
  array            independent tasks, and a job that merges their results once all have ended
  merge            only that merge

Options
  --nodes N        nodes for each job or task ($NODES)
  --cores N        cores on each node, one rank on each ($CORES)
  --time HH:MM:SS  time limit of each job or task ($TIME)
  --pass OPTION    one more word for sbatch or qsub, such as --pass --mem=8G; may be repeated
  --tasks N        array: the number of tasks
  --each N         array: realizations in each task
  --first N        array: the first index of task 0 (0)
  --folder FOLDER  array, merge: where the results go (NAME.array for the input NAME.in)

What follows INPUT goes to 'qhl run'. The same command again continues unfinished work.
Settings for this cluster are in $scripts/site.sh.
EOF
}

# submit_slurm KIND NODES CORES [AFTER] prints the job's id.
submit_slurm() {
  local id log=%j options=(--nodes "$2" --ntasks $(($2 * $3)) --ntasks-per-node "$3" --time "$TIME")
  [[ $1 != array ]] || options+=(--array "0-$((tasks - 1))") log=%A_%a
  [[ -z $4 ]] || options+=(--dependency "afterany:$4")
  # Backs up qhl's own deadline. It can come two minutes before the end, too soon for a short job.
  [[ $1 == merge ]] || ((seconds < 600)) || options+=(--signal B:USR1@60)
  # Slurm expands % even in the folder's name, and drops backslashes.
  [[ $PWD != *\\* ]] || refuse "Slurm cannot write logs in a folder whose path has a backslash."
  id=$(QHL_SLURM_SCRIPTS=$scripts sbatch --parsable --output "${PWD//%/%%}/qhl-$log.log" "${options[@]}" \
    "${SUBMIT_OPTIONS[@]}" "${passed[@]}" "$scripts/$1.slurm" "${words[@]}") || return
  echo "${id%%;*}"
}

# PBS hands a job only variables, and mangles commas and quotes in them. So each byte travels as
# _ and two hexadecimal digits.
encode() { od -An -v -tx1 | tr -s ' \n' __ | sed 's/_$//'; }

# submit_pbs KIND NODES CORES [AFTER] prints the job's id.
submit_pbs() {
  local id size=select=$2:ncpus=$3:mpiprocs=$3 array=-J after=afterany
  [[ $SCHEDULER != torque ]] || size=nodes=$2:ppn=$3 array=-t after=afteranyarray
  local options=(-N "qhl-$1" -j oe -l "$size,walltime=$TIME")
  [[ $1 != array ]] || options+=("$array" "0-$((tasks - 1))")
  [[ -z $4 ]] || options+=(-W "depend=$after:$4")
  options+=(-v "QHL_PBS_SCRIPTS=$(printf %s "$scripts" | encode),QHL_PBS_WORDS=$(printf '%s\0' "${words[@]}" | encode)")
  id=$(qsub "${options[@]}" "${SUBMIT_OPTIONS[@]}" "${passed[@]}" "$scripts/$1.pbs") || {
    echo "$id" >&2
    return 1
  }
  echo "$id"
}

case ${1-} in
single | resubmit | array | merge) ;;
-h | --help) usage && exit ;;
*) usage >&2 && exit 2 ;;
esac
case $SCHEDULER in
slurm) submit=submit_slurm client=sbatch ;;
pbspro | torque) submit=submit_pbs client=qsub ;;
*) refuse "SCHEDULER in $scripts/site.sh must be slurm, pbspro or torque, not '$SCHEDULER'." ;;
esac
read_options "$@"
command -v $client >/dev/null || refuse "there is no $client here. Is SCHEDULER right in $scripts/site.sh?"

array_id=
if [[ $kind == array ]]; then
  mapfile -t numbers < <(seq 0 $((tasks - 1)))
  claim_folder "${numbers[@]}"
  array_id=$($submit array "$NODES" "$CORES")
  echo "Submitted array job $array_id: realizations $first to $((first + tasks * each - 1)), in $folder"
  kind=merge
fi
[[ $kind != merge ]] || NODES=1 CORES=1
id=$($submit "$kind" "$NODES" "$CORES" "$array_id")
echo "Submitted $kind job $id"
