#!/usr/bin/env bash
# The recipes for certificates in docs/study.md, as they stand there.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need openssl

cd "$work"
dissent() { "$dissent" "$@"; }
declare -A processes=()
clean_up() { kill -KILL "${processes[@]}" 2>/dev/null; }

# recipe WORDS: the block of the page that holds them.
recipe() { awk -v RS='```' -v words="$1" 'NR % 2 == 0 && index($0, words) { sub(/^sh\n/, ""); print }' "$root/docs/study.md"; }
hash_of() { openssl x509 -noout -fingerprint -sha256 -in "$1" | cut -d= -f2 | tr -d : | tr A-F a-f | cut -c1-16; }

# On an address of its own, nobody takes the port while the coordinator is down.
address="127.78.$(($$ % 256)).1:0"
experiment=(--graph line:2 --set telemetry.every=100 --set telemetry.messages=true)

# start WHO FOLDER [FLAG...]
start() {
    if [[ $1 == coordinator ]]; then
        "$dissent" coordinator "${experiment[@]}" --listen "$address" --tls "$2" "${@:3}" >/dev/null 2>>"$1.log" &
    else
        "$dissent" agent --coordinator "$address" --id "$1" --tls "$2" 2>>"agent-$1.log" &
    fi
    processes[$1]=$!
}

stop() { kill -TERM "${processes[$1]}" && { wait "${processes[$1]}" || true; }; }
arrivals() { grep -cE ',(arrival|return),' run/events.csv; }
has_more_arrivals() { (($(arrivals) > $1)); }
goes_on() { await 60 is_past run "$(ticks_of run)"; }

dissent certs >/dev/null
old=$(hash_of certs/agent.pem)
endless=(--ticks 1000000000 --out run --resume)
start coordinator certs "${endless[@]}"
await 60 test -s run/address.txt
address=$(<run/address.txt)
for id in 0 1; do start "$id" certs; done
await 60 is_past run 0

eval "$(recipe 'certs --out new')" >/dev/null
mapfile -t rounds < <(recipe 'round 1' | grep .)
((${#rounds[@]} == 3)) || fail "the recipe does not have three rounds"
for round in "${rounds[@]}"; do
    eval "$round"
    for who in 0 coordinator 1; do
        before=$(arrivals)
        stop "$who"
        start "$who" certs "${endless[@]}"
        await 60 has_more_arrivals "$before"
        goes_on
    done
done
for who in coordinator 0 1; do stop "$who"; done
grep -m 1 ',arrival,' run/events.csv | grep -q "$old" || fail "the old certificate is not on record"
grep ',return,' run/events.csv | tail -n 1 | grep -q "$(hash_of new/agent.pem)" || fail "the new one is not on record"
! grep 'TLS failed' ./*.log || fail "two processes did not trust each other"
dissent resume run --ticks $(($(ticks_of run) + 100)) >/dev/null 2>&1
equals_simulation run run/experiment.toml
pass "a run goes on through a rotation, to the simulator's bytes"

eval "$(recipe 'issue centre')" 2>openssl.log
address=127.0.0.1:0
start coordinator centre --out own
await 60 test -s own/address.txt
address=$(<own/address.txt)
! dissent agent --coordinator "$address" --tls certs 2>/dev/null || fail "another authority's agent has joined"
start 0 denver
start 1 houston
for process in "${processes[@]}"; do wait "$process" || fail "a process exited $?"; done
equals_simulation own "${experiment[@]}"
for site in denver houston; do
    grep -q ",arrival,.*$(hash_of $site/agent.pem)" own/events.csv || fail "the certificate of $site is not on record"
done
pass "an authority of one's own gives each site its own key"
