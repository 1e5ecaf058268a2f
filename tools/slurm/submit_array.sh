#!/bin/bash
# A job array and its merge:  submit_array.sh MODEL.yaml OUT.nc SHARDS
# Run it again if some tasks were cut short: they go on from their checkpoints, and finished shards are left as they are.
set -eu
here=$(dirname "$0")
# This computes nothing. It says that the output is complete, or that it is another run's.
[ ! -e "$2" ] || exec lagswarm run "$1" -o "$2" --resume
mkdir -p "$2.shards"
array=$(sbatch --parsable --array="0-$(($3 - 1))" "$here/shard.sbatch" "$1" "$2" "$3")
# The merge runs however the tasks end, or a time limit would leave it pending for ever.
sbatch --dependency="afterany:${array%%;*}" "$here/merge.sbatch" "$2" "$3"
