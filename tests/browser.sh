#!/usr/bin/env bash
# Opens reports of 20 and of 180 nodes in headless Chromium. With a folder as its argument, it leaves screenshots there.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need chromium
shots=$(realpath "${1:-$work}")
mkdir -p "$shots"

browse() {
    chromium --headless --no-sandbox --disable-gpu --disable-background-networking --hide-scrollbars \
        --host-resolver-rules="MAP * ~NOTFOUND" --user-data-dir="$work/profile" --window-size=1200,3600 "$@" \
        2>>"$work/chromium.log"
}

# inspect FOLDER NODES: a report forbids scripts, so the inspector goes into a copy without that policy.
inspect() {
    "$dissent" report "$work/$1" >/dev/null
    browse --screenshot="$shots/$1.png" "file://$work/$1/report.html"
    [[ -s "$shots/$1.png" ]] || fail "no screenshot of $1"
    {
        grep -v Content-Security-Policy "$work/$1/report.html"
        echo "<script>$(cat "$root/tests/browser.js")</script>"
    } >"$work/inspected.html"
    local found
    found=$(browse --dump-dom "file://$work/inspected.html" | sed -n 's/.*<title>found: \(.*\)<\/title>.*/\1/p')
    [[ "$found" == "$2 nodes, no faults" ]] || fail "in $1: $found"
    pass "the report of $1 has $found"
}

"$dissent" run --out "$work/run-20" >/dev/null 2>&1
inspect run-20 20

"$dissent" compare --set graph.kind=erdos-renyi --set graph.nodes=180 --set telemetry.messages=false \
    --out "$work/comparison-180" >/dev/null
inspect comparison-180 180
