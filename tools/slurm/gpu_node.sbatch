#!/bin/bash
# One node with GPUs:  sbatch gpu_node.sbatch MODEL.yaml OUT.nc
# Submit it again after a time limit, and it goes on from its checkpoints.
#SBATCH --job-name=lagswarm
#SBATCH --nodes=1
#SBATCH --gpus=2
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@60
set -eu
# Slurm numbers the job's GPUs from 0 through CUDA_VISIBLE_DEVICES, so --devices is not needed.
exec lagswarm run "$1" -o "$2" --backend cuda --resume
