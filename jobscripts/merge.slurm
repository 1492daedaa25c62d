#!/bin/bash
#SBATCH --job-name=qhl-merge
#SBATCH --open-mode=append
# Merges what an array's tasks have saved. Submit it with: submit.sh merge ...

# Slurm runs a copy of this file. submit.sh says where the original is, and Slurm knows it too.
scripts=$QHL_SLURM_SCRIPTS
[[ -n $scripts ]] ||
  scripts=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\(.*\)merge\.slurm.*/\1./p' | head -n 1)
# shellcheck source=jobscripts/job.sh
source "$scripts/job.sh" || exit 1

start_slurm_job merge "$@"
merge_tasks
