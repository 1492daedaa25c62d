#!/bin/bash
#SBATCH --job-name=qhl-single
#SBATCH --open-mode=append
# One run. Submit it with: submit.sh single ...

# Slurm runs a copy of this file. submit.sh says where the original is, and Slurm knows it too.
scripts=$QHL_SLURM_SCRIPTS
[[ -n $scripts ]] ||
  scripts=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\(.*\)single\.slurm.*/\1./p' | head -n 1)
# shellcheck source=jobscripts/job.sh
source "$scripts/job.sh" || exit 1

start_slurm_job single "$@"
run_single
