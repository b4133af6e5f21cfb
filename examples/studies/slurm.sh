#!/bin/sh
#SBATCH --job-name=rislab-study
#SBATCH --array=1-16
#SBATCH --cpus-per-task=2
#SBATCH --mem=1G
#SBATCH --time=00:30:00
#SBATCH --requeue
#
# Runs a study as a Slurm job array, in a folder that all nodes share, with rislab on the PATH. A job that is stopped
# loses only the tasks it was in, so submit the same again to finish. For another number of shards: sbatch --array=1-N.
#
#   job=$(sbatch --parsable slurm.sh paper --trials 10000 --out paper-study)
#   sbatch --dependency=afterok:$job --kill-on-invalid-dep=yes --wrap "rislab study merge paper-study"
set -eu
: "${SLURM_ARRAY_TASK_ID:?submit this script with sbatch}"
shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))/$SLURM_ARRAY_TASK_COUNT
exec rislab study "$@" --threads "${SLURM_CPUS_PER_TASK:-1}" --shard "$shard"
