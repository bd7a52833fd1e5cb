#!/usr/bin/env bash
# Written by `dissent deploy slurm`. To spread the agents over more hosts:  sbatch --nodes=4 dissent.sbatch
# Every host must see this folder, the binary and the data at the same paths.
#SBATCH --job-name={{name}}
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --signal=B:TERM@60
set -uo pipefail

dissent=({{command}})
folder={{folder}}
out="$folder/runs/$SLURM_JOB_ID"
export DISSENT_TLS="$folder/certs" DISSENT_RUN_ID="slurm-$SLURM_JOB_ID"

rm -f "$out/address.txt"
# A job that is requeued goes on from its checkpoint.
if [[ -e "$out/experiment.toml" ]]; then
    "${dissent[@]}" resume "$out" --listen 0.0.0.0:0 &
else
    "${dissent[@]}" coordinator "$folder/input/experiment.toml" --out "$out" --listen 0.0.0.0:0 &
fi
coordinator=$!
trap 'kill -TERM "$coordinator"' TERM

# The coordinator takes a free port, and writes it down.
until port=$(grep -Eos ':[0-9]+$' "$out/address.txt"); do
    kill -0 "$coordinator" 2>/dev/null || exit 1
    sleep 0.2
done
DISSENT_COORDINATOR="$(hostname)$port"
export DISSENT_COORDINATOR

# An agent that a signal killed is started again. It advertises its host's name, because on the coordinator's own
# host the address that reaches the coordinator may be a loopback one.
# shellcheck disable=SC2016
srun --ntasks={{agents}} --overcommit --distribution=cyclic --cpu-bind=none --label bash -c '
    for _ in 1 2 3 4; do
        "$@" --id "$SLURM_PROCID" --advertise "$(hostname)"
        status=$?
        ((status > 128)) || break
    done
    exit "$status"' agent "${dissent[@]}" agent {{agent_args}} &

# A signal cuts the first wait short.
wait "$coordinator"
wait "$coordinator"
status=$?
((status == 0)) && wait
exit "$status"
