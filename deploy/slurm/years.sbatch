#!/bin/bash
# Run an aotflow command as a SLURM array, one task for each year, all into one store.
#
#     sbatch --array=13-22 years.sbatch run /data/viirs --output /scratch/aot.zarr
#
# An index is the year less 2000, since SLURM by default allows none above 1000.
# With --source, add --tmp=48G before the script: each worker needs 3 GB of temporary disk.
#SBATCH --job-name=aotflow
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2560M
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --output=aotflow-%A-%a.log
set -eu

year=$((2000 + ${SLURM_ARRAY_TASK_ID:?Submit this with --array, such as --array=13-22}))
exec aotflow "$@" --start "$year-01-01" --end "$year-12-31" --workers "$SLURM_CPUS_PER_TASK"
