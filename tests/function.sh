#!/usr/bin/env bash
# The Python example, with real grpcio, and what happens when such a server goes wrong.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
python3 -c "import grpc, grpc_tools" || fail "this test needs grpcio and grpcio-tools"
experiment=$root/examples/function/experiment.toml

clean_up() { [[ -z "${server:-}" ]] || { kill -KILL "$server" && wait "$server"; } 2>/dev/null || true; }

# serve [SED_SCRIPT]: starts the example, changed by the script.
serve() {
    clean_up
    sed "${1:-}" "$root/examples/function/server.py" >"$work/examples/function/server.py"
    : >"$work/server.log"
    python3 "$work/examples/function/server.py" 127.0.0.1:0 >>"$work/server.log" 2>&1 &
    server=$!
    await 60 grep -q "port [0-9]" "$work/server.log"
    function=127.0.0.1:$(sed -n 's/.*port //p' "$work/server.log")
}

# fails_with PATTERN ENGINE [FLAG...]
fails_with() {
    local status=0
    "$dissent" "$2" "$experiment" --function "$function" --out "$work/run" --force "${@:3}" 2>"$work/run.log" || status=$?
    ((status == 1)) || fail "$2 exited with $status"
    grep -q "agent [0-9].*$function.*$1" "$work/run.log" || fail "$2 did not say: $1"
}

mkdir -p "$work/examples/function"
ln -s "$root/proto" "$work/proto"
serve
"$dissent" run "$experiment" --function "$function" --set telemetry.messages=true --out "$work/run" >/dev/null 2>&1
equals_simulation "$work/run" "$work/run/experiment.toml" --function "$function"
awk -F, 'END { exit !($3 < 0.1) }' "$work/run/metrics.csv" || fail "the run is far from the optimum"
pass "both engines approach the optimum, with the same bytes"

# The exact methods reach the optimum. The others stop at the error that their formulas give in NumPy.
for case in dgd:0.87714 extra:0 nids:0 diging:0 admm:0 choco:0.49635 push-sum:0.49635 push-diging:0; do
    "$dissent" run "$experiment" --function "$function" --scheme "${case%:*}" --ticks 150 --set problem.smooth=true \
        --set step.power=0 --set step.scale=0.2 --set parameters.rho=0.3 --set parameters.gamma=1 \
        --set telemetry.messages=true --out "$work/run" --force >/dev/null 2>&1
    equals_simulation "$work/run" "$work/run/experiment.toml" --function "$function"
    error=$(tail -n 1 "$work/run/metrics.csv" | cut -d, -f3)
    awk -v found="$error" -v right="${case#*:}" 'BEGIN { exit !(found ~ /^[0-9]/ && (found - right) ^ 2 < 1e-8) }' ||
        fail "${case%:*} ends at the error $error, not ${case#*:}"
done
pass "every baseline runs on it, with the same bytes"

# The curvature of log cosh is at most 1. An estimate of it is doubled, for safety.
corrected=("$experiment" --set method=corrected --set problem.smooth=true --set step.scale=auto --ticks 400)
for case in ':1.9:2.01' 's/messages.Answer(/&greatest_curvature=1.25,/:1.24:1.26'; do
    IFS=: read -r script least most <<<"$case"
    serve "$script"
    "$dissent" check "${corrected[@]}" --function "$function" >"$work/run.log"
    awk -v least="$least" -v most="$most" '$1 == "greatest_curvature" { is_near = least < $2 && $2 < most }
        END { exit !is_near }' "$work/run.log" || fail "the curvature is not between $least and $most"
    "$dissent" run "${corrected[@]}" --function "$function" --set telemetry.messages=true --out "$work/run" --force \
        >/dev/null 2>&1
    equals_simulation "$work/run" "${corrected[@]}" --function "$function" --set telemetry.messages=true
    awk -F, 'END { exit !($3 < 1e-5) }' "$work/run/metrics.csv" || fail "drift correction missed the optimum"
done
serve 's/messages.Answer(/&greatest_curvature=-1,/'
! "$dissent" check "${corrected[@]}" --function "$function" 2>"$work/run.log" || fail "a negative curvature was taken"
grep -q "agent 0.*not that of a convex function" "$work/run.log" || fail "a negative curvature was not named"
pass "the automatic step takes a curvature that is stated, and estimates one that is not"

serve
"$dissent" simulate --function "$function" --ticks 1 --set graph.nodes=2 --set problem.kind=external \
    --set problem.dimension=600000 --out "$work/run" --force >/dev/null 2>"$work/run.log" ||
    fail "the example did not take 600,000 values"
pass "the example takes more values than fit in 4 MiB"

serve "s|misses = |query.tick and query.agent == 1 and print('step', query.step, *query.batch, flush=True); &|"
"$dissent" run --function "$function" --graph line:2 --set "problem={kind='external',convex=false,rows=6,batch=2}" \
    --set epochs=2 --set local_steps=3 --out "$work/run" --force >/dev/null 2>"$work/run.log"
for steps in 123 456; do
    [[ $(sed -n "s/^step [$steps] //p" "$work/server.log" | tr ' ' '\n' | sort | tr -d '\n') == 012345 ]] ||
        fail "the steps $steps did not take each row once"
done
pass "a server is told its step and its batch"

compare=("$dissent" compare "$experiment" --schemes local-max --repeats 1 --ticks 20 --out "$work/all")
"${compare[@]}" --function "$function" >/dev/null
serve 's/w - query.agent - k/w - query.agent/'
status=0
"${compare[@]}" --function "$function" >/dev/null 2>"$work/run.log" || status=$?
((status == 2)) || fail "a comparison of another function exited with $status"
grep -q "its function has changed" "$work/run.log" || fail "the change of function was not named"
pass "a comparison keeps no run of another function"

# across_hosts COMMAND...: a coordinator that cannot reach the function, and two agents that can.
across_hosts() {
    local coordinator id agents=()
    rm -f "$work/far/address.txt"
    "$dissent" "$@" --listen 127.0.0.1:0 >"$work/run.log" 2>&1 &
    coordinator=$!
    await 60 test -s "$work/far/address.txt"
    for id in 0 1; do
        "$dissent" agent --coordinator "$(cat "$work/far/address.txt")" --id "$id" --function "$function" &>/dev/null &
        agents+=($!)
    done
    wait "${agents[@]}" || true
    wait "$coordinator"
}

serve
across_hosts coordinator --set graph.nodes=2 --set problem.kind=external --set problem.dimension=2 --set step.scale=1 \
    --ticks 20 --out "$work/far" || fail "the run across hosts failed"
serve 's/w - query.agent - k/w - query.agent/'
! across_hosts resume "$work/far" --ticks 40 || fail "a run went on with another function at its agents"
grep -q "function has changed" "$work/run.log" || fail "the agents' change of function was not named"
serve
across_hosts resume "$work/far" --ticks 40 || fail "the run did not go on with its own function"
(($(ticks_of "$work/far") == 40)) || fail "the run did not reach its last tick"
pass "a run goes on only with the function that its agents had"

for engine in simulate run; do
    serve 's/for miss in misses\]/for miss in misses[1:]]/'
    fails_with "length 1, but the dimension is 2" "$engine"
    serve 's/math.tanh(miss)/(math.nan if query.tick == 9 else 0)/'
    fails_with "NaN" "$engine"
    (($(ticks_of "$work/run") == 8)) || fail "$engine did not stop at the tick before the NaN"
    serve 's/misses = /query.tick == 9 and __import__("os")._exit(1); &/'
    fails_with "" "$engine"
    pass "$engine names a wrong length, a NaN and a server that dies"
done

serve 's/misses = /query.tick == 9 and __import__("os").kill(__import__("os").getpid(), 19); &/'
fails_with "stopped answering" simulate --function-timeout 1
serve 's/misses = /query.tick == 9 and __import__("os").kill(__import__("os").getpid(), 19); &/'
fails_with "stopped answering" run --function-timeout 1
serve
"$dissent" resume "$work/run" --function "$function" >/dev/null 2>&1
pass "a frozen server is named, and the run goes on with a new one"

# Signal 19 stops every thread, so for 20 s this server is as silent as one that is busy on its only thread.
pause="__import__('os').system('kill -19 \$PPID; sleep 20; kill -18 \$PPID')"
serve "s/misses = /query.tick == 2 and query.agent == 1 and $pause; &/"
"$dissent" simulate "$experiment" --function "$function" --ticks 3 --out "$work/run" --force >/dev/null 2>"$work/run.log" ||
    fail "a server that was silent for 20 s was given up"
grep -q "$function is busy or frozen" "$work/run.log" || fail "the silence was not mentioned"
pass "a server that is silent over one long call is waited for"

# This server fails while a file exists, so each command stops and says how to go on.
serve "s|misses = |query.tick == 9 and Path('$work/broken').exists() and 1 / 0; &|"
for command in simulate run "compare --schemes local-max --repeats 1"; do
    rm -rf "$work/again"
    touch "$work/broken"
    # shellcheck disable=SC2086
    ! "$dissent" $command "$experiment" --function "$function" --ticks 20 --out "$work/again" >"$work/run.log" 2>&1 ||
        fail "$command did not fail"
    rm "$work/broken"
    hint=$(grep -o 'dissent resume [^`]*' "$work/run.log")
    PATH=$(dirname "$dissent"):$PATH bash -c "$hint" >/dev/null 2>&1 || fail "this does not work as printed: $hint"
done
pass "the printed command goes on with an external function"

serve 's/misses = /query.tick == 2 and query.agent == 1 and __import__("time").sleep(12); &/'
"$dissent" run "$experiment" --function "$function" --ticks 3 --timeout 1 --out "$work/run" --force >/dev/null 2>"$work/run.log"
# Three ticks are rightly called too few.
! grep WARN "$work/run.log" | grep -v "give it more ticks" || fail "a slow agent was taken for a lost one"
pass "a gradient that takes far longer than every timeout is waited for"
