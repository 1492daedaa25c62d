#!/bin/bash
#SBATCH --job-name=qhl-resubmit
#SBATCH --open-mode=append
#SBATCH --requeue
# One run that goes back into the queue until it is complete. Submit it with: submit.sh resubmit ...

# Slurm runs a copy of this file. submit.sh says where the original is, and Slurm knows it too.
scripts=$QHL_SLURM_SCRIPTS
[[ -n $scripts ]] ||
  scripts=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\(.*\)resubmit\.slurm.*/\1./p' | head -n 1)
# shellcheck source=jobscripts/job.sh
source "$scripts/job.sh" || exit 1

start_slurm_job resubmit "$@"
run_until_done scontrol requeue "$SLURM_JOB_ID"
