#!/usr/bin/env bash
# Brings up deploy/docker-compose.yml, and files from `dissent deploy compose`, and holds them to the simulator.
# It uses docker-compose 1.29 and Compose v2 in turn. COMPOSE_V2 names the second; by default it is Debian 13's.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need docker docker-compose curl

if [[ -z "${COMPOSE_V2:-}" ]]; then
    "$root/tests/debian-13.sh" "$work/debian" docker-compose
    COMPOSE_V2="$work/debian/usr/libexec/docker/cli-plugins/docker-compose"
fi
[[ "$(docker-compose version --short)" == 1.* && "$("$COMPOSE_V2" version --short)" != 1.* ]] || fail "a version is lacking"
compose=$COMPOSE_V2
project="dissent-test-$$"
export DISSENT_BUILDER="$project-builder" DISSENT_IMAGE="$project-image" DISSENT_RUNS="$work/runs" COMPOSE_HTTP_TIMEOUT=300
# The classic builder is the one whose cache both versions share. An empty port takes a free one.
export DOCKER_BUILDKIT=0 COMPOSE_DOCKER_CLI_BUILD=0 DISSENT_WATCH_PORT=
ladder() { "$compose" -p "$project" -f "$work/checkout/deploy/docker-compose.yml" "$@"; }
generated() { "$compose" -p "$project-generated" -f "$work/generated/docker-compose.yml" "$@"; }
own() { "$compose" -p "$project-own" -f "$work/own/docker-compose.yml" "$@"; }

clean_up() {
    compose=$COMPOSE_V2
    for stack in generated own ladder; do "$stack" --profile watch down --timeout 1; done
    docker images --format '{{.Repository}}' | grep "^${project}[-_]" | xargs docker rmi
} >/dev/null 2>&1

# Checks that all 21 containers exited 0, and moves the one new run folder to $work/run.
collect() {
    local codes
    codes=$(ladder ps -a -q coordinator agent | xargs docker inspect --format '{{.State.Status}} {{.State.ExitCode}}' | sort | uniq -c | xargs)
    [[ "$codes" == "21 exited 0" ]] || fail "the containers ended as: $codes"
    rm -rf "$work/run"
    mv "$DISSENT_RUNS"/* "$work/run"
}

mkdir "$work/checkout" "$work/windows" "$DISSENT_RUNS"
git -C "$root" -c core.autocrlf=true checkout-index --all --prefix="$work/windows/"
! grep -rlI $'\r' "$work/windows"/{scripts,deploy} || fail "a checkout on Windows has CRLF"
pass "git keeps CRLF out of scripts and templates"

# The image is built from a copy whose script has come through Windows all the same. Its times let Cargo reuse a build.
(cd "$root" && git ls-files -z --cached --others --exclude-standard | xargs -0 cp -p --parents -t "$work/checkout")
sed -i 's/$/\r/' "$work/checkout/scripts/build-static.sh"
chmod -x "$work/checkout/scripts/build-static.sh"
"$root/tests/builder-image.sh" "$DISSENT_BUILDER" >/dev/null
# This fills the cache. With the classic builder, Compose v2 would compile once for each service.
docker build --quiet --build-arg BUILDER="$DISSENT_BUILDER" -f "$work/checkout/deploy/Dockerfile" -t "$project-cache" \
    "$work/checkout" >/dev/null

DISSENT_UNTIL=started ladder --profile watch up --detach >"$work/up.log" 2>&1
! grep -iE 'pulling|pull access' "$work/up.log" || fail "Compose looked for an image in a registry"
[[ "$(docker wait "$(ladder ps -a -q coordinator)")" == 0 ]] || fail "the coordinator failed"
ladder ps -a -q agent | xargs docker wait >/dev/null
ladder logs --no-color >"$work/first.log" 2>&1
page=$(ladder --profile watch port watch 7680)
[[ "$page" == 127.0.0.1:* ]] || fail "the page is published at $page"
curl --silent --show-error --fail --noproxy '*' "http://$page/metrics" >"$work/metrics.txt"
secret=$(ladder --profile watch logs --no-color watch | sed -n 's|.* page .*:7680/\([0-9a-f]*\)/.*|\1|p')
curl --silent --show-error --fail --noproxy '*' "http://$page/$secret/results.tar" | tar -t | grep estimates.csv >/dev/null
! curl --silent --fail --noproxy '*' "http://$page/results.tar" >/dev/null || fail "the results need no secret"
collect
bits=$(sed -n 's/^ *"bits": \([0-9]*\),/\1/p' "$work/run/summary.json")
grep -q "^dissent_bits_total{.*} $bits\$" "$work/metrics.txt" || fail "the page does not have the run's bits"
equals_simulation "$work/run" "$root/examples/ladder.toml"
(($(grep -c 'finished.*sent_bits=.*received_bits=' "$work/first.log") == 20)) || fail "not every agent logged its totals"
! grep -E 'WARN|ERROR|error:' "$work/first.log" || fail "a clean run logged a warning"
pass "21 containers give the simulator's bytes under Compose v2, and a page on loopback"
ladder --profile watch down --timeout 1 >/dev/null 2>&1

cp -r "$root/examples" "$work/input"
printf 'from,to\nOslo,Rome\nRome,Bern\n' >"$work/input/three sites.csv"
for graph in ring:11 ring:27 "three sites.csv"; do
    DISSENT_INPUT="$work/input" DISSENT_GRAPH=$graph ladder up --no-color >"$work/graph.log" 2>&1
    ladder ps -a -q | xargs docker wait >/dev/null
    collect
    (cd "$work/input" && equals_simulation "$work/run" ladder.toml --graph "$graph")
    ! grep -E 'WARN|ERROR|error:' "$work/graph.log" || fail "$graph has logged a warning"
    ladder down --timeout 1 >/dev/null 2>&1
done
pass "one variable changes the graph to one of any size, and surplus agents leave quietly"

for compose in "$COMPOSE_V2" docker-compose; do
    status=0
    DISSENT_TICKS=0 ladder up --exit-code-from coordinator coordinator >"$work/refused.log" 2>&1 || status=$?
    ((status == 2)) || fail "$compose gave $status for a coordinator that refused its input"
    ladder down --timeout 1 >/dev/null 2>&1
done
pass "both versions pass on the coordinator's exit code"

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
pass "a second run, under another scheme and docker-compose 1.29, survives a killed agent"

# shellcheck disable=SC2016
data="$work"/'a $b "c" #d'
cp -r "$root/tests/fixtures/digits" "$data"
experiment=("$root/examples/mnist.toml" --data "$data" --ticks 50 --set graph.nodes=4 --set data.rows=40 --set telemetry.messages=true)
"$dissent" deploy compose "${experiment[@]}" --out "$work/generated" >/dev/null
for compose in "$COMPOSE_V2" docker-compose; do
    ! DISSENT_TICKS=0 DISSENT_AGENTS=1 ladder up >"$work/failed.log" 2>&1 || fail "$compose has succeeded without a run"
    ladder down --timeout 1 >/dev/null 2>&1
    ! DISSENT_TICKS=0 generated up >"$work/failed.log" 2>&1 || fail "a generated file has succeeded without a run"
    generated down --timeout 1 >/dev/null 2>&1
done
pass "a plain up fails if the run does, with both files and both versions"

export DISSENT_SCHEME=nids DISSENT_SEED=3
# Containers see the files of an ordinary user under that user's id, and under rootless Docker as root's.
for case in "docker-compose 12345" "$COMPOSE_V2 0"; do
    compose=${case% *} owner=${case##* }
    chown -R "$owner:$owner" "$work/generated"
    generated up --no-color >"$work/generated.log" 2>&1
    generated down --timeout 1 >/dev/null 2>&1
    equals_simulation "$work"/generated/runs/* "${experiment[@]}"
    [[ "$(stat -c %u "$work"/generated/runs/*/summary.json)" == "$owner" ]] || fail "the results are not those of $owner"
    rm -r "$work"/generated/runs/*
done
unset DISSENT_SCHEME DISSENT_SEED
pass "a generated file runs a data problem under mutual TLS and another scheme, as whoever owns its folder"

target=$(rustc --print host-tuple)
RUSTFLAGS='-C target-feature=+crt-static --cfg getrandom_backend="linux_getrandom"' \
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
