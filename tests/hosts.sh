#!/usr/bin/env bash
# Four hosts as network namespaces, under mutual TLS: packet loss, a kill, and two partitions that heal. Needs root.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need ip nft

prefix="dissent-$$"
declare -A agents=()
coordinator=

clean_up() {
    kill -KILL "${agents[@]}" "$coordinator"
    for host in switch 0 1 2 3; do ip netns delete "$prefix-$host"; done
} 2>/dev/null

join_hosts "$prefix" 10.76.0.1 0 1 2 3
for host in 0 1 2 3; do
    ip netns exec "$prefix-$host" nft 'add table ip faults; add chain ip faults input { type filter hook input priority 0; }'
done

# drop HOST MATCH...: the host loses the packets that match, until it is healed.
drop() { ip netns exec "$prefix-$1" nft add rule ip faults input iifname wire "${@:2}" counter drop; }
has_dropped() { ip netns exec "$prefix-$1" nft list chain ip faults input | grep -E 'packets [1-9][0-9]'; }
heal() { ip netns exec "$prefix-$1" nft flush chain ip faults input; }

# start_agent ID [FLAG...]: on host 1, 2 or 3.
start_agent() {
    ip netns exec "$prefix-$(($1 % 3 + 1))" "$dissent" agent --coordinator 10.76.0.10:7600 --id "$1" --tls "$work/certs" "${@:2}" \
        2>>"$work/agent-$1.log" &
    agents[$1]=$!
}

start_coordinator() {
    run="$work/run-$passed"
    ip netns exec "$prefix-0" "$dissent" coordinator "$@" --listen 0.0.0.0:7600 --tls "$work/certs" --out "$run" --timeout 120 \
        >/dev/null 2>"$work/coordinator.log" &
    coordinator=$!
}

goes_on() { await 120 is_past "$run" "$(ticks_of "$run")"; }

all_exit_0() {
    for process in "$coordinator" "${agents[@]}"; do wait "$process" || fail "a process exited $?"; done
    agents=()
}

"$dissent" certs --out "$work/certs" >/dev/null
experiment=("$root/examples/ladder.toml" --set graph.nodes=6 --scheme load-balancing --ticks 20000)
for id in 0 1 2 3 4 5; do start_agent "$id"; done
start_coordinator "${experiment[@]}"
await 60 is_past "$run" 0

drop 1 numgen random mod 100 '<' 3
await 60 has_dropped 1
goes_on
heal 1

kill -KILL "${agents[4]}"
await 30 grep 'agent 4 .* was lost' "$work/coordinator.log"
start_agent 4
goes_on

drop 3
await 30 grep -E 'agent [25] .* is missing: it stopped answering' "$work/coordinator.log"
heal 3
goes_on

# Two hosts lose each other, while both still reach the coordinator.
drop 1 ip saddr 10.76.0.12
await 90 grep -E 'agent [0-5] lost its edge to agent [0-5] at 10.76.0.1[12]' "$work/coordinator.log"
heal 1

all_exit_0
equals_simulation "$run" "${experiment[@]}"
pass "packet loss, a kill and two healed partitions leave the simulator's bytes"

for id in 0 1 2; do
    awk -F, -v id="$id" 'NR == 1 || $1 == id' "$root/tests/fixtures/table.csv" >"$work/own-$id.csv"
    start_agent "$id" --data "$work/own-$id.csv"
done
experiment=("$root/examples/ladder.toml" --set graph.kind=ring --set graph.nodes=3 --set data.ignore=site
    --set data.standardize=true --set telemetry.messages=true)
start_coordinator "${experiment[@]}" --set data.partition=own
all_exit_0
equals_simulation "$run" "${experiment[@]}" --data "$root/tests/fixtures/table.csv" --set data.by=site
pass "private files on three hosts equal the simulator with the same shares"
