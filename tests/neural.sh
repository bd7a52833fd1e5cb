#!/usr/bin/env bash
# The examples of neural networks, at their full size. It downloads ResNet-18 from Hugging Face.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
mnist=${PUBLIC_DATA:?names the folder that has mnist}/mnist
examples=$root/examples/neural

clean_up() { [[ -z "${training:-}" ]] || kill "$training" 2>/dev/null; }

export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target} PYTHONDONTWRITEBYTECODE=1 PIP_DISABLE_PIP_VERSION_CHECK=1
cd "$work"
python3 -m venv venv
venv/bin/pip install --quiet --no-compile "$root/python[torch]" timm jax

# reaches EXAMPLE ACCURACY
reaches() {
    rm -rf runs
    venv/bin/python "$examples/$1.py" "$mnist" >"$1.log" 2>&1
    local accuracy
    accuracy=$(sed -n 's/^ *"test_accuracy": \([0-9.]*\),/\1/p' runs/*/summary.json)
    awk -v found="$accuracy" -v least="$2" 'BEGIN { exit !(found >= least) }' || fail "$1.py reaches only $accuracy"
    pass "$1.py reaches $accuracy"
}
reaches convolutional 0.98
reaches with_jax 0.93

venv/bin/python "$examples/fine_tune.py" unbroken >unbroken.log 2>&1
venv/bin/python "$examples/fine_tune.py" killed >killed.log 2>&1 &
training=$!
await 600 is_past killed 0
kill -KILL "$training"
wait "$training" 2>/dev/null || true
training=
stopped=$(ticks_of killed)
((stopped < $(ticks_of unbroken))) || fail "the run ended before the kill"
venv/bin/python "$examples/fine_tune.py" killed >resumed.log 2>&1
for file in metrics.csv bits.csv estimates.csv; do
    cmp "killed/$file" "unbroken/$file" || fail "$file differs from that of an unbroken run"
done
pass "fine_tune.py goes on to the same bytes after a kill at tick $stopped"
