#!/usr/bin/env bash
# Builds a program that was written against the released crates, and runs it. Its source is the argument.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir "$work/src"
cp "$1" "$work/src/main.rs"
cp "$root/Cargo.lock" "$work"
cat >"$work/Cargo.toml" <<END
[package]
name = "released-program"
edition = "2024"

[dependencies]
dissent-input = { path = "$root/input" }
dissent-model = { path = "$root/model" }

[profile.dev]
debug = false
END
cargo run --quiet --manifest-path "$work/Cargo.toml" --target-dir "${CARGO_TARGET_DIR:-$root/target}/released"
echo "released.sh: 1 passed, 0 failed"
