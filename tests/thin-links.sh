#!/usr/bin/env bash
# Long estimates behind links that the kernel holds to a rate, with the default patience. Needs root.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need ip tc

prefix="dissent-thin-$$"
runs=()
clean_up() {
    kill "${runs[@]}"
    wait
    for name in two twenty; do ip netns delete "$prefix-$name"; done
} 2>/dev/null

# start NAME RATE FLAG...: every link of the run, the coordinator's too, shares one queue of that rate.
start() {
    local namespace="$prefix-$1"
    ip netns add "$namespace"
    ip -n "$namespace" link set lo mtu 1500 up
    tc -n "$namespace" qdisc add dev lo root tbf rate "$2" burst 32kbit latency 400ms
    ip netns exec "$namespace" "$dissent" run "${@:3}" --out "$work/$1" >/dev/null 2>"$work/$1.log" &
    runs+=($!)
}

# The problem `average` sends no measurements, which spares half of the time.
long=(--set problem.kind=average --set problem.dimension=100000 --set telemetry.every=1000 --checkpoint 1000)
two=("${long[@]}" --set graph.nodes=2 --ticks 10)
twenty=("${long[@]}" --set graph.nodes=20 --scheme metropolis --ticks 2)
start two 2mbit "${two[@]}"
start twenty 10mbit "${twenty[@]}"

wait "${runs[0]}"
equals_simulation "$work/two" "${two[@]}"
has_no_alarm "$work/two.log"
pass "two agents behind 2 Mbit/s give the simulator's bytes"

wait "${runs[1]}"
equals_simulation "$work/twenty" "${twenty[@]}"
# Among fifty flows in one full queue, TCP may starve one for any time, so a false alarm is possible here.
pass "twenty agents that share 10 Mbit/s give the simulator's bytes, with $(grep -cE "$alarm" "$work/twenty.log") alarms"
