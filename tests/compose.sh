#!/usr/bin/env bash
# Brings up deploy/docker-compose.yml, and a file from `dissent deploy compose`, and holds both to the simulator.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need docker

if docker compose version >/dev/null 2>&1; then compose=(docker compose); else compose=(docker-compose); fi
project="dissent-test-$$"
export DISSENT_BUILDER="$project-builder" DISSENT_IMAGE="$project-image" DISSENT_RUNS="$work/runs" COMPOSE_HTTP_TIMEOUT=300
DISSENT_USER=$(id -u)
export DISSENT_USER
ladder() { "${compose[@]}" -p "$project" -f "$root/deploy/docker-compose.yml" "$@"; }
generated() { "${compose[@]}" -p "$project-generated" -f "$work/generated/docker-compose.yml" "$@"; }
own() { "${compose[@]}" -p "$project-own" -f "$work/own/docker-compose.yml" "$@"; }

clean_up() {
    generated down --timeout 1
    own down --timeout 1 --rmi all
    ladder down --timeout 1 --rmi all
    docker rmi "$DISSENT_BUILDER"
} >/dev/null 2>&1

# Checks that all 21 containers exited 0, and moves the one new run folder to $work/run.
collect() {
    local codes
    codes=$(ladder ps -a -q | xargs docker inspect --format '{{.State.Status}} {{.State.ExitCode}}' | sort | uniq -c | xargs)
    [[ "$codes" == "21 exited 0" ]] || fail "the containers ended as: $codes"
    rm -rf "$work/run"
    mv "$DISSENT_RUNS"/* "$work/run"
}

mkdir "$DISSENT_RUNS"
"$root/tests/builder-image.sh" "$DISSENT_BUILDER" >/dev/null

ladder up --no-color >"$work/first.log" 2>&1
collect
equals_simulation "$work/run" "$root/examples/ladder.toml"
(($(grep -c 'finished.*sent_bits=.*received_bits=' "$work/first.log") == 20)) || fail "not every agent logged its totals"
! grep -E 'WARN|ERROR|error:' "$work/first.log" || fail "a clean run logged a warning"
pass "21 containers give the simulator's bytes"

export DISSENT_SCHEME=load-balancing DISSENT_TICKS=4000
ladder up --no-color >"$work/second.log" 2>&1 &
up=$!
has_begun() { is_past "$DISSENT_RUNS"/* 0; }
await 300 has_begun
# Docker does not restart a container after `docker kill`, so the signal goes to the process.
victim=$(ladder ps -q agent | sed -n 7p)
kill -KILL "$(docker inspect --format '{{.State.Pid}}' "$victim")"
wait "$up"
await 60 grep -q '"finished"' "$DISSENT_RUNS"/*/summary.json
ladder ps -a -q | xargs docker wait >/dev/null
(($(docker inspect --format '{{.RestartCount}}' "$victim") == 1)) || fail "the killed agent was not restarted"
collect
equals_simulation "$work/run" "$root/examples/ladder.toml"
unset DISSENT_SCHEME DISSENT_TICKS
pass "a second run, under another scheme, survives a killed agent"

# shellcheck disable=SC2016
data="$work"/'a $b "c" #d'
cp -r "$root/tests/fixtures/digits" "$data"
experiment=("$root/examples/mnist.toml" --data "$data" --ticks 50 --set graph.nodes=4 --set data.rows=40 --set telemetry.messages=true)
"$dissent" deploy compose "${experiment[@]}" --out "$work/generated" >/dev/null
generated up --no-color >"$work/generated.log" 2>&1
equals_simulation "$work"/generated/runs/* "${experiment[@]}"
pass "a generated file runs a data problem under mutual TLS"

target=$(rustc --print host-tuple)
RUSTFLAGS='-C target-feature=+crt-static' \
    cargo build --quiet --locked --release --manifest-path "$root/Cargo.toml" --package last-heard --target "$target"
mkdir "$work/context"
cp "${CARGO_TARGET_DIR:-$root/target}/$target/release/last-heard" "$work/context"
dissent="$work/context/last-heard"
docker build --quiet -f "$root/examples/last-heard/Dockerfile" -t "$project-own" "$work/context" >/dev/null
experiment=(--scheme last-heard --ticks 200 --set graph.nodes=4)
"$dissent" deploy compose "${experiment[@]}" --image "$project-own" --out "$work/own" >/dev/null
own up --no-color >"$work/own.log" 2>&1
equals_simulation "$work"/own/runs/* "${experiment[@]}"
pass "a program with its own algorithm deploys itself"
