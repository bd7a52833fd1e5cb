#!/usr/bin/env bash
# The bytes between two agents: as charged, as measured at their sockets, and on the interfaces of their hosts, which are
# network namespaces. Needs root.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/../tests/support.sh"
need ip

prefix="dissent-$$"
clean_up() { for host in switch 0 1 2; do ip netns delete "$prefix-$host"; done; }
on() { ip netns exec "$prefix-$1" "${@:2}"; }

# The edge has a cable of its own, so that the coordinator's traffic is not counted.
join_hosts "$prefix" 10.75.0.1 0 1 2
ip -n "$prefix-0" link add edge type veth peer name edge netns "$prefix-1"
for host in 0 1; do
    ip -n "$prefix-$host" address add "10.75.1.1$host/24" dev edge
    # Otherwise one header would be counted for many packets.
    ip -n "$prefix-$host" link set edge gso_max_segs 1 up
done
sent() { echo $(($(on 0 cat /sys/class/net/edge/statistics/tx_bytes) + $(on 1 cat /sys/class/net/edge/statistics/tx_bytes))); }

"$dissent" certs --out "$work/certs" >/dev/null
echo "values charged measured interfaces"
for values in 1 100 10000; do
    before=$(sent)
    for id in 0 1; do
        on "$id" "$dissent" agent --coordinator 10.75.0.12:7600 --id "$id" --listen "10.75.1.1$id:0" --tls "$work/certs" \
            2>"$work/agent-$id.log" &
    done
    on 2 "$dissent" coordinator --graph line:2 --scheme randomized --ticks 2000 --set "problem.dimension=$values" \
        --listen 0.0.0.0:7600 --tls "$work/certs" --out "$work/run" --force >/dev/null 2>"$work/coordinator.log"
    wait
    IFS=, read -r _ _ _ bits bytes < <("$dissent" bits "$work/run" --by link --format csv | tail -n 1)
    echo "$values $((bits / 8)) $bytes $(($(sent) - before))"
done
