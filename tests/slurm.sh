#!/usr/bin/env bash
# Runs what `dissent deploy slurm` writes on a real Slurm of one node, set up in a temporary folder. Needs root.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need slurmctld slurmd sbatch munged ip

# Slurm listens on every interface and on fixed ports, so it gets a network of its own, and a host name in it.
namespace="dissent-slurm-$$"
daemons=()
clean_up() {
    kill "${daemons[@]}"
    wait
    ip netns delete "$namespace"
} 2>/dev/null
ip netns add "$namespace"
ip -n "$namespace" link set lo up
# Name lookups give no IPv4 address on a host that has none but loopback.
ip -n "$namespace" address add 10.76.1.1/32 dev lo
inside=(ip netns exec "$namespace" unshare --uts sh -c 'hostname localhost && exec "$@"' inside)

chmod 755 "$work"
export SLURM_CONF="$work/slurm.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost
AuthInfo=socket=$work/munge.socket
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
NodeName=localhost CPUs=2
PartitionName=all Nodes=localhost Default=YES State=UP
CONF
# Nothing here uses cgroups. This plugin, unlike the default, then leaves them alone.
echo CgroupPlugin=cgroup/v1 >"$work/cgroup.conf"
mkdir "$work/state" "$work/spool"
(umask 077 && head -c 128 /dev/urandom >"$work/munge.key")
munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" --pid-file="$work/munge.pid" \
    --seed-file="$work/munge.seed" >"$work/munge.log" 2>&1 &
daemons+=($!)
await 30 test -S "$work/munge.socket"
for daemon in slurmctld slurmd; do
    "${inside[@]}" "$daemon" -D >"$work/$daemon.log" 2>&1 &
    daemons+=($!)
done
is_idle() { "${inside[@]}" sinfo --noheader | grep idle; }
await 60 is_idle

cp -r "$root/tests/fixtures/digits" "$work/it's data"
experiment=("$root/examples/mnist.toml" --data "$work/it's data" --ticks 200 --set data.rows=40 --set telemetry.messages=true)
"$dissent" deploy slurm "${experiment[@]}" --out "$work/my job" >/dev/null
"${inside[@]}" timeout 120 sbatch --wait --output "$work/job.log" "$work/my job/dissent.sbatch" >/dev/null
equals_simulation "$work/my job"/runs/* "${experiment[@]}"
pass "20 agents under sbatch give the simulator's bytes"
