#!/usr/bin/env bash
# Follows docs/extending.md from an empty crate to a report, and holds the example's two engines to the same bytes.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"

page="$root/docs/extending.md"
example="$root/examples/last-heard"
stock=$dissent
processes=()
clean_up() { ((${#processes[@]} == 0)) || kill "${processes[@]}" 2>/dev/null; }

# block LANGUAGE N: the Nth listing of the page in that language.
block() { awk -v fence="\`\`\`$1" -v wanted="$2" '$0 == "```" { on = 0 } on; $0 == fence && ++seen == wanted { on = 1 }' "$page"; }

block rust 1 | diff - "$example/src/main.rs" || fail "the page's listing is not the example"
(($(wc -l <"$example/src/main.rs") < 80)) || fail "the example has 80 lines or more"
pass "the page lists the example"

# The page's own commands, with the debug profile and the tests' dependencies so that little is compiled twice.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/target}"
cd "$work"
ln -s "$root" dissent
eval "$(block sh 1)" 2>"$work/crate.log"
block rust 1 >src/main.rs
sed -n '/^\[profile.dev\]/,/^$/p; /^\[profile.dev.package\]/,/^$/p' "$root/Cargo.toml" >>Cargo.toml
cargo build --quiet
dissent="$work/mine"
cp "$CARGO_TARGET_DIR/debug/last-heard" "$dissent"
eval "$(block sh 2 | sed "s|^cargo run --release --|$dissent|")" >"$work/page.log" 2>&1
for scheme in last-heard randomized local-max global-max load-balancing; do
    grep -q "$scheme" runs/all/report.html || fail "the report lacks $scheme"
    [[ -s "runs/all/$scheme-1/traffic.csv" ]] || fail "$scheme did not run as processes"
done
pass "the page's commands give a report with the new scheme beside the paper's"

program="$CARGO_TARGET_DIR/debug/last-heard"
for listing in 2 3; do
    block rust "$listing" >src/main.rs
    cargo build --quiet
    eval "$(block sh $((listing + 1)) | sed "s|^cargo run --release --|$program|") --out listing --force \
        --set telemetry.messages=true" >"$work/page.log" 2>&1
    dissent=$program equals_simulation listing listing/experiment.toml
done
pass "the page's second algorithm and its objective run in both engines"

experiment=(--scheme last-heard --ticks 20000 --set graph.nodes=6 --set problem.dimension=3)
"$dissent" coordinator "${experiment[@]}" --listen 127.0.0.1:0 --out run >"$work/coordinator.log" 2>&1 &
coordinator=$!
processes+=("$coordinator")
await 60 test -s run/address.txt
agent=(agent --coordinator "$(cat run/address.txt)")

! "$stock" "${agent[@]}" 2>"$work/stock.log" || fail "an agent with no such algorithm was admitted"
grep -q 'no algorithm named .last-heard.' "$work/stock.log" || fail "the refusal does not name the algorithm"
pass "an agent that lacks the algorithm is refused by name"

for id in 0 1 2 3 4 5; do
    "$dissent" "${agent[@]}" --id "$id" >"$work/agent-$id.log" 2>&1 &
    processes+=($!)
done
await 60 is_past run 0
# With the coordinator held still, the run cannot finish before the kill.
kill -STOP "$coordinator"
is_running=$(grep -c '"running"' run/summary.json || true)
kill -KILL "${processes[3]}"
kill -CONT "$coordinator"
((is_running)) || fail "the run ended before the kill"
"$dissent" "${agent[@]}" --id 2 >"$work/agent-2-again.log" 2>&1 &
processes+=($!)
wait "$coordinator"
await 60 grep -q finished "$work/agent-2-again.log"
equals_simulation run "${experiment[@]}"
pass "the network gives the simulator's bytes through the kill of an agent"

"$dissent" run "${experiment[@]}" --out stopped >"$work/stopped.log" 2>&1 &
coordinator=$!
processes+=("$coordinator")
await 60 is_past stopped 0
kill -KILL "$coordinator"
wait "$coordinator" 2>/dev/null || true
grep -q '"running"' stopped/summary.json || fail "the run ended before the kill"
"$dissent" resume stopped >>"$work/stopped.log" 2>&1
equals_simulation stopped "${experiment[@]}"
pass "and through the kill of the coordinator"

"$stock" report runs/all --out "$work/stock.html" >/dev/null
grep -q last-heard "$work/stock.html" || fail "the stock report lacks the scheme"
pass "the stock binary reports on a scheme that it lacks"
