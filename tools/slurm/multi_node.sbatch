#!/bin/bash
# Several nodes, with a rank for each GPU:  sbatch multi_node.sbatch MODEL.yaml OUT.nc
# OUT.nc must be on a file system that every node sees. Without GPUs, drop the --gpus line.
#SBATCH --job-name=lagswarm
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=USR1@60
set -eu
exec srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit lagswarm-mpi run "$1" -o "$2" --resume
