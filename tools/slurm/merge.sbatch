#!/bin/bash
# Joins the job array's shards. Argument: OUT.nc
#SBATCH --job-name=lagswarm-merge
#SBATCH --time=01:00:00
set -eu
exec lagswarm merge "$1".shards/*.nc -o "$1"
