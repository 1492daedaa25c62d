#!/bin/bash
#SBATCH --job-name=qhl-array
#SBATCH --open-mode=append
# One task of an array: its own indices, into its own folder. Submit it with: submit.sh array ...

# Slurm runs a copy of this file. submit.sh says where the original is, and Slurm knows it too.
scripts=$QHL_SLURM_SCRIPTS
[[ -n $scripts ]] ||
  scripts=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\(.*\)array\.slurm.*/\1./p' | head -n 1)
# shellcheck source=jobscripts/job.sh
source "$scripts/job.sh" || exit 1

start_slurm_job array "$@"
run_task "${SLURM_ARRAY_TASK_ID:?not an array job}"
