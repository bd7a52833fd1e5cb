#!/usr/bin/env bash
# Installs the Python package from a wheel, into a new environment away from the checkout, and tests it there.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"

# A debug build shares its dependencies with the tests. PROFILE=release tests what users get.
export MATURIN_PEP517_ARGS="--profile ${PROFILE:-dev}" CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
export PYTHONDONTWRITEBYTECODE=1 PIP_DISABLE_PIP_VERSION_CHECK=1
# PyTorch's threads would spin while they wait for cores that other checks are using.
export OMP_WAIT_POLICY=PASSIVE
cd "$work"

python3 -m venv from-wheel
from-wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist "$root/python"
from-wheel/bin/pip install --quiet --no-compile "$(echo dist/dissent-*.whl)[test]"
from-wheel/bin/pytest --quiet -p no:cacheprovider "$root/python/tests"
pass "a wheel, with pytest and the notebook"

from-wheel/bin/python -m mypy.stubtest --allowlist <(echo dissent._engine.__all__) \
    --mypy-config-file "$root/mypy.ini" dissent._engine
pass "the types are those of the compiled module"

for engine in run simulate; do
    from-wheel/bin/dissent "$engine" --out "$engine" >/dev/null
done
equals_simulation run
cmp run/estimates.csv simulate/estimates.csv
pass "its command gives the bytes of the binary"
