#!/usr/bin/env bash
# Installs the command in each of the three ways, and the Python package from git, and runs them away from the checkout.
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

cd "$work"
export MATURIN_PEP517_ARGS="--profile dev" CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
python3 -m venv from-git
from-git/bin/pip install --quiet --no-compile networkx "git+file://$root#subdirectory=python"
PATH=/usr/bin:/bin from-git/bin/python "$root/examples/python/karate.py"
pass "pip install from git, and the first example under both engines"
