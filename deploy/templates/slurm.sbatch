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
export DISSENT_TLS="$folder/certs" DISSENT_RUN_ID="slurm-$SLURM_JOB_ID"

# A run that has not ended goes on from its checkpoint: in a job that is requeued, or in the next that is submitted.
# This file names the run and its last job, for as long as the input stays the same. Delete it to start anew.
unfinished="$folder/runs/.unfinished-$(cat "$folder"/input/* | cksum | cut -d' ' -f1)"
run=$SLURM_JOB_ID job=$SLURM_JOB_ID
[[ ! -s "$unfinished" ]] || read -r run job <"$unfinished"
if [[ "$job" != "$SLURM_JOB_ID" && -n "$(squeue --noheader --states=RUNNING --jobs="$job" 2>/dev/null)" ]]; then
    echo "error: job $job is still running this experiment; submit with --dependency=afterany:$job" >&2
    exit 2
fi
mkdir -p "$folder/runs" && echo "$run $SLURM_JOB_ID" >"$unfinished" || exit
out="$folder/runs/$run"

rm -f "$out/address.txt"
"${dissent[@]}" coordinator "$folder/input/experiment.toml" --out "$out" --resume --listen 0.0.0.0:0 &
coordinator=$!
trap 'kill -TERM "$coordinator"' TERM

finish() {
    local status
    # A signal cuts a wait short.
    while kill -0 "$coordinator" 2>/dev/null; do wait "$coordinator"; done
    wait "$coordinator"
    status=$?
    if ((status == 0)) || grep -qs '"diverged": true' "$out/summary.json"; then rm -f "$unfinished"; fi
    ((status != 0)) || wait
    exit "$status"
}

# The coordinator takes a free port, and writes it down.
until port=$(grep -Eos ':[0-9]+$' "$out/address.txt"); do
    kill -0 "$coordinator" 2>/dev/null || finish
    sleep 0.2
done
DISSENT_COORDINATOR="$(hostname)$port"
export DISSENT_COORDINATOR

# Slurm limits the tasks on a node, so each node has one, which starts its share of the agents.
# An agent that a signal killed is started again. It advertises its host's name, because on the coordinator's own
# host the address that reaches the coordinator may be a loopback one.
# After `sbatch --export=NONE`, srun would pass on no variable unless it is told to.
# shellcheck disable=SC2016
{
    srun --export=ALL --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 --cpu-bind=none --label \
        --kill-on-bad-exit --wait=0 "$BASH" -c '
        trap "exit 1" USR1
        host=$(hostname)
        for ((id = SLURM_PROCID; id < {{agents}}; id += SLURM_NTASKS)); do
            (
                for _ in 1 2 3 4; do
                    "$@" --id "$id" --advertise "$host"
                    status=$?
                    ((status > 128)) || break
                done
                ((status == 0)) || kill -USR1 $$
            ) &
        done
        wait' agent "${dissent[@]}" agent --wait "${DISSENT_WAIT:-60}" {{agent_args}} && exit
    # No agent will come, so the coordinator need not wait.
    kill -TERM "$coordinator" 2>/dev/null && echo "error: the agents have ended, so the run is stopped" >&2
} &

finish
