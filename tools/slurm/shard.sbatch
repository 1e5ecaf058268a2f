#!/bin/bash
# One task of the job array that submit_array.sh starts. Arguments: MODEL.yaml OUT.nc SHARDS
#SBATCH --job-name=lagswarm-shard
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@60
set -eu
exec lagswarm run "$1" -o "$2.shards/$SLURM_ARRAY_TASK_ID.nc" --shard "$SLURM_ARRAY_TASK_ID/$3" --resume --quiet
