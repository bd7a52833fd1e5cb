#!/usr/bin/env bash
# Mixes today's processes with those of the first release. FIRST_RELEASE names its binary; by default it is built.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"

if [[ -z "${FIRST_RELEASE:-}" ]]; then
    "$root/scripts/build-first-release.sh" "$work/released" --debug
    FIRST_RELEASE="$work/released/bin/dissent"
fi
released=$(realpath "$FIRST_RELEASE")
processes=()
clean_up() { ((${#processes[@]} == 0)) || kill "${processes[@]}" 2>/dev/null; }
cd "$work"

# start_coordinator BINARY FLAG...
start_coordinator() {
    local binary=$1
    shift
    experiment=(--set graph.nodes=6 --set problem.dimension=5 --ticks 80 "$@")
    rm -rf run
    "$binary" coordinator "${experiment[@]}" --listen 127.0.0.1:0 --out run >coordinator.log 2>&1 &
    processes=($!)
    await 60 test -s run/address.txt
    agent=(agent --coordinator "$(cat run/address.txt)")
}

# Edges of the ladder join an old agent to a new one, two old ones, and two new ones.
runs_mixed() {
    start_coordinator "$@"
    local binaries=("$released" "$released" "$dissent" "$dissent" "$dissent" "$released") id process
    for id in "${!binaries[@]}"; do
        "${binaries[id]}" "${agent[@]}" --id "$id" >"agent-$id.log" 2>&1 &
        processes+=($!)
    done
    for process in "${processes[@]}"; do wait "$process" || fail "a process failed under: ${*:2}"; done
    processes=()
    equals_simulation run "${experiment[@]}"
}

tracking=(--set method=tracking --set step.power=0 --set step.scale=0.002)
for coordinator in "$dissent" "$released"; do
    for scheme in randomized local-max global-max load-balancing metropolis; do
        runs_mixed "$coordinator" --scheme "$scheme"
        runs_mixed "$coordinator" --scheme "$scheme" --set graph.drop=0.3 --set wire.precision=f64
        [[ $scheme != metropolis ]] || continue
        runs_mixed "$coordinator" --scheme "$scheme" "${tracking[@]}"
        runs_mixed "$coordinator" --scheme "$scheme" "${tracking[@]}" --set wire.quantize=5
        [[ $scheme == randomized ]] || runs_mixed "$coordinator" --scheme "$scheme" --set wire.sketch=2
    done
    pass "old and new agents give the simulator's bytes under $coordinator"
done

# is_refused WORDS FLAG...
is_refused() {
    start_coordinator "$dissent" "${@:2}"
    ! "$released" "${agent[@]}" 2>agent.log || fail "an old agent was admitted under: ${*:2}"
    grep -q "too old to run $1" agent.log || fail "the refusal does not name $1"
    kill "${processes[0]}"
    wait "${processes[0]}" || true
    processes=()
}
is_refused "the scheme .*tree-max" --scheme tree-max
is_refused "the scheme .*tracking" --scheme metropolis "${tracking[@]}"
is_refused "the scheme .*quantize" --scheme metropolis --set wire.quantize=4
is_refused "the method .*corrected" --set method=corrected
is_refused "the adaptive code" --set wire.quantize=adaptive
is_refused "a constraint" --set problem.radius=1
is_refused "a sequence that leaves" --set graph.kind=sequence --set 'graph.sequence=["ring",[[0,1]]]'
is_refused "a .*network" --set network.delay_ms=20
is_refused "log-spaced rows" --set telemetry.per_decade=10
pass "an old agent is refused for what it could not run"
