#!/bin/bash
# Several nodes, with a rank for each GPU:  sbatch multi_node.sbatch MODEL.yaml OUT.nc
# Without GPUs, drop the --gpus line. Submit it again after a time limit, and it goes on from its checkpoints.
#SBATCH --job-name=lagswarm
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=4
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=USR1@60
set -eu
# Slurm joins tasks into one MPI job only through a plugin, and by default has none. SLURM_MPI_TYPE chooses another.
if [ -z "${SLURM_MPI_TYPE:-}" ] && scontrol show config | grep -qiE '^MpiDefault *= *(none|\(null\))'; then
    if ldd "$(command -v lagswarm-mpi)" | grep -q libopen-pal; then SLURM_MPI_TYPE=pmix; else SLURM_MPI_TYPE=pmi2; fi
fi
exec srun ${SLURM_MPI_TYPE:+--mpi="$SLURM_MPI_TYPE"} --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit lagswarm-mpi run "$1" -o "$2" --resume
