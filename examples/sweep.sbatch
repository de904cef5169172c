#!/bin/bash
#SBATCH --ntasks=32
#SBATCH --time=02:00:00
# Submit with `sbatch sweep.sbatch`, from an environment that has sbmlgen and its extra `dask`.
set -eu
host=${SWEEP_HOST:-$(hostname)}
address=tcp://$host:${SWEEP_PORT:-8786}
trap 'kill $(jobs -p)' EXIT

dask scheduler --host "$host" --port "${SWEEP_PORT:-8786}" --no-dashboard --dashboard-address "$host:0" &
srun dask worker "$address" --nthreads 1 --no-nanny --no-dashboard &
sbmlgen sweep ab --vary A=40..60 --vary gamma=log:0.1:10:3 --seed 1 -o gap --scheduler "$address"
