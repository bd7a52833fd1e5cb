#!/usr/bin/env bash
# Installs dissent in each of the three ways, and runs the main job away from the checkout.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"

runs_elsewhere() {
    (cd "$(mktemp -d -p "$work")" && "$1" run >/dev/null 2>&1 && equals_simulation runs/* "$root/examples/ladder.toml")
}

# A debug build shares its dependencies with the tests, and installs the same files.
install=(cargo install --quiet --locked --debug --target-dir "${CARGO_TARGET_DIR:-$root/target}")
"${install[@]}" --path "$root" --root "$work/path"
runs_elsewhere "$work/path/bin/dissent"
pass "cargo install --path"

"${install[@]}" --git "file://$root" --root "$work/git" dissent
runs_elsewhere "$work/git/bin/dissent"
pass "cargo install --git"

tar -C "$work" -xzf "$("$root/scripts/release.sh")"
runs_elsewhere "$work"/dissent-*/dissent
pass "the release archive"
