#!/usr/bin/env bash
# Runs what `dissent deploy slurm` writes on a real Slurm of three nodes, set up in a temporary folder. Needs root.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need slurmctld slurmd sbatch munged ip tc

# Each node is a network namespace with a host name of its own. Node 0 is the controller, where jobs are submitted.
prefix="dissent-slurm-$$"
daemons=()
clean_up() {
    on 0 scancel --user "$(id -u)" --signal=KILL --full
    kill "${daemons[@]}"
    wait
    for node in switch 0 1 2 3; do ip netns delete "$prefix-$node"; done
} 2>/dev/null

join_hosts "$prefix" 10.76.1.1 0 1 2 3
for node in 0 1 2 3; do echo "10.76.1.1$node node$node"; done >"$work/hosts"
echo "127.0.0.1 localhost" >>"$work/hosts"

# enter NODE COMMAND...: replaces the shell. `ip netns exec` gives the command mounts of its own.
enter() {
    # shellcheck disable=SC2016
    exec ip netns exec "$prefix-$1" unshare --uts \
        sh -c 'hostname "node$1" && mount --bind "$0" /etc/hosts && shift && exec "$@"' "$work/hosts" "$@"
}
on() { (enter "$@"); }

chmod 755 "$work"
export SLURM_CONF="$work/slurm.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=node0
AuthInfo=socket=$work/munge.socket
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool-%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
# The default is 512. This stands for it, with fewer agents.
MaxTasksPerNode=4
SchedulerParameters=batch_sched_delay=0
NodeName=node[1-3] CPUs=2
PartitionName=all Nodes=node[1-3] Default=YES State=UP
CONF
# Nothing here uses cgroups. This plugin, unlike the default, then leaves them alone.
echo CgroupPlugin=cgroup/v1 >"$work/cgroup.conf"
mkdir "$work/state" "$work"/spool-node{1,2,3}
(umask 077 && head -c 128 /dev/urandom >"$work/munge.key")
munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" --pid-file="$work/munge.pid" \
    --seed-file="$work/munge.seed" >"$work/munge.log" 2>&1 &
daemons+=($!)
await 30 test -S "$work/munge.socket"
enter 0 slurmctld -D >"$work/slurmctld.log" 2>&1 &
daemons+=($!)
for node in 1 2 3; do
    enter "$node" slurmd -D >"$work/slurmd-$node.log" 2>&1 &
    daemons+=($!)
done
is_idle() { [[ "$(on 0 sinfo --noheader --states=idle --format=%D)" == 3 ]]; }

# submit LOG FOLDER FLAG...: gives the job's exit code.
submit() {
    await 60 is_idle
    on 0 timeout 300 sbatch --wait --nodes=3 --output "$work/$1.log" "${@:3}" "$2/dissent.sbatch" >/dev/null
}

cp -r "$root/tests/fixtures/digits" "$work/it's data"
experiment=("$root/examples/mnist.toml" --data "$work/it's data" --ticks 200 --set data.rows=40 --set telemetry.messages=true)
"$dissent" deploy slurm "${experiment[@]}" --out "$work/my job" >/dev/null
submit first "$work/my job" --export=NONE
equals_simulation "$work/my job"/runs/* "${experiment[@]}"
for node in 1 2 3; do grep -q "joined.*address=\"node$node:" "$work/first.log" || fail "no agent ran on node$node"; done
pass "20 agents on three nodes give the simulator's bytes, with --export=NONE"

mv "$work/my job/certs/agent.key" "$work"
! submit keyless "$work/my job" || fail "a job whose agents cannot start has succeeded"
grep -q "the agents have ended" "$work/keyless.log" || fail "the coordinator was left to wait"
pass "a job ends as soon as its agents have"

# Thin links keep the first job from finishing. Slurm sends its signal when a minute is left, and so at its next look.
experiment=(--scheme load-balancing --set graph.nodes=6 --ticks 6000)
"$dissent" deploy slurm "${experiment[@]}" --out "$work/long" >/dev/null
tc -n "$prefix-2" qdisc add dev wire root tbf rate 200kbit burst 16kbit latency 400ms
! submit limited "$work/long" --time=1:00 || fail "the job was not stopped by its time limit"
grep -q '"status": "interrupted"' "$work"/long/runs/*/summary.json || fail "the run was not interrupted"
ticks=$(ticks_of "$work"/long/runs/*)
cp "$work"/long/runs/*/timing.csv "$work/timing.csv"
tc -n "$prefix-2" qdisc delete dev wire root
submit resumed "$work/long"
equals_simulation "$work"/long/runs/* "${experiment[@]}"
# A run from tick 0 would have read the clock at other times.
[[ $ticks -gt 0 && "$(head -n 3 "$work/timing.csv")" == "$(head -n 3 "$work"/long/runs/*/timing.csv)" ]] ||
    fail "the second job began anew"
pass "after a time limit at tick $ticks, the next job goes on with the run"
