#!/usr/bin/env bash
# Beside eight busy loops: a million values, and 2,000 processes. It takes the whole machine, so run it alone.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"

loops=()
clean_up() { kill "${loops[@]}"; } 2>/dev/null
for _ in 1 2 3 4 5 6 7 8; do
    # The limit ends a loop even if this script is killed.
    timeout --foreground 1200 sh -c 'while :; do :; done' &
    loops+=($!)
done

# runs NAME FLAG...
runs() { "$dissent" run "${@:2}" --out "$work/$1" >/dev/null 2>"$work/$1.log"; }

million=(--set graph.nodes=2 --set problem.dimension=1000000 --set wire.precision=f64 --scheme global-max --ticks 2)
many=(--set graph.nodes=2000 --scheme randomized --ticks 5000)
runs million "${million[@]}"
runs many "${many[@]}"
clean_up

equals_simulation "$work/million" "${million[@]}"
has_no_alarm "$work/million.log"
pass "a million values pass beside eight busy loops"

equals_simulation "$work/many" "${many[@]}"
has_no_alarm "$work/many.log"
pass "2,000 processes finish beside eight busy loops"
