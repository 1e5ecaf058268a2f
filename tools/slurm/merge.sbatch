#!/bin/bash
# Joins the job array's shards. Arguments: OUT.nc [SHARDS]
#SBATCH --job-name=lagswarm-merge
#SBATCH --time=01:00:00
set -eu
for ((i = 0; i < ${2:-0}; i++)); do
    [ -e "$1.shards/$i.nc" ] || { echo "Shard $i is not finished. Run submit_array.sh again to go on." >&2 && exit 1; }
done
# An earlier submission's merge may have got there first.
[ ! -e "$1" ] || exec lagswarm summary "$1"
exec lagswarm merge "$1".shards/*.nc -o "$1"
