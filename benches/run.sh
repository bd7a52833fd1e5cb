#!/usr/bin/env bash
# Measures dissent beside its baselines. See docs/performance.md; `--help` lists the options.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}

[[ -x "$target/venv/bin/pip" ]] || python3 -m venv "$target/venv"
"$target/venv/bin/pip" install --quiet --requirement "$root/benches/requirements.txt"
built=$(cargo build --release --manifest-path "$root/Cargo.toml" --bin dissent --bench barrier --bench relay \
    --bench bare_gossip --message-format json)
path_of() { sed -n "s/.*\"executable\":\"\([^\"]*\/$1-[^\"/]*\)\".*/\1/p" <<<"$built"; }

# Either would hold OpenBLAS back from the best kernels for this processor.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
exec "$target/venv/bin/python" -B "$root/benches/main.py" --dissent "$target/release/dissent" \
    --barrier "$(path_of barrier)" --relay "$(path_of relay)" --bare-gossip "$(path_of bare_gossip)" "$@"
