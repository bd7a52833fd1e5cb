# shellcheck shell=bash
# What the shell tests share. DISSENT_BIN names the binary under test; by default a release build is made.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
passed=0

if [[ -z "${DISSENT_BIN:-}" ]]; then
    cargo build --quiet --release --manifest-path "$root/Cargo.toml"
    DISSENT_BIN="${CARGO_TARGET_DIR:-$root/target}/release/dissent"
fi
dissent=$(realpath "$DISSENT_BIN")

# A test redefines this to undo what it set up.
clean_up() { :; }

finish() {
    local status=$?
    set +e
    ((status == 0)) || tail -n 8 "$work"/*.log >&2
    clean_up
    rm -rf "$work"
    echo "$(basename "$0"): $passed passed, $((status != 0)) failed"
    exit "$status"
}
trap finish EXIT

pass() {
    passed=$((passed + 1))
    echo "ok: $*"
}

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

need() {
    for tool in "$@"; do command -v "$tool" >/dev/null || fail "this test needs $tool"; done
}

# await SECONDS COMMAND...: tries until the command succeeds.
await() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "timed out on: $*"
        sleep 0.05
    done
}

ticks_of() { sed -n 's/^ *"ticks": \([0-9]*\),/\1/p' "$1/summary.json"; }

is_past() { (($(ticks_of "$1") > $2)); }

# equals_simulation RUN EXPERIMENT [FLAG...]
equals_simulation() {
    local run=$1
    shift
    "$dissent" simulate "$@" --out "$work/simulated" --force >/dev/null
    for file in metrics.csv bits.csv messages.csv estimates.csv; do
        cmp "$run/$file" "$work/simulated/$file" || fail "$file differs from the simulator's"
    done
    [[ -s "$run/traffic.csv" ]] || fail "no bytes were measured"
}

# What a log says when an agent is taken for missing, or a connection is given up.
alarm='lost|is missing|cannot reach'
has_no_alarm() { ! grep -E "$alarm" "$1" || fail "a healthy run raised an alarm"; }

# join_hosts PREFIX STEM HOST...: makes the namespace PREFIX-HOST for each, with the address STEM followed by HOST on
# its interface `wire`. A bridge in PREFIX-switch joins them.
join_hosts() {
    local host
    ip netns add "$1-switch"
    ip -n "$1-switch" link add bridge up type bridge
    for host in "${@:3}"; do
        ip netns add "$1-$host"
        ip -n "$1-switch" link add "port$host" up master bridge type veth peer name wire netns "$1-$host"
        ip -n "$1-$host" address add "$2$host/24" dev wire
        ip -n "$1-$host" link set wire up
        ip -n "$1-$host" link set lo up
    done
}
