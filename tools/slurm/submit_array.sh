#!/bin/bash
# A job array and its merge:  submit_array.sh MODEL.yaml OUT.nc SHARDS
# Run it again if some tasks were cut short: finished shards are left as they are.
set -eu
here=$(dirname "$0")
mkdir -p "$2.shards"
array=$(sbatch --parsable --array="0-$(($3 - 1))" "$here/shard.sbatch" "$1" "$2" "$3")
sbatch --dependency="afterok:${array%%;*}" "$here/merge.sbatch" "$2"
