#!/usr/bin/env bash
# docs/choosing.md and its figures are what their command makes today. PUBLIC_DATA names the public data.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"

"$root/examples/networks/page.py" "${PUBLIC_DATA:?}/graphs/Abilene.gml" --dissent "$dissent" --docs "$work"
for name in choosing.md figures/network-fibre.svg figures/network-dropped.svg; do
    cmp "$root/docs/$name" "$work/$name" || fail "docs/$name is out of date; run examples/networks/page.py"
done
pass "the page on networks is up to date"
