#!/usr/bin/env bash
# Holds what `dissent deploy kubernetes` writes to the API's schema. No cluster runs it.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need kubernetes-validate

"$dissent" deploy kubernetes --out "$work/plain" >/dev/null
"$dissent" deploy kubernetes "$root/examples/mnist.toml" --data "$root/tests/fixtures/digits" --set data.rows=40 \
    --name digits --out "$work/data" >/dev/null
for name in plain data; do
    kubernetes-validate --strict "$work/$name/dissent.yml" >"$work/$name.log"
    (($(grep -c 'passed for resource' "$work/$name.log") == 7)) || fail "not all 7 objects were validated"
    pass "the $name manifests fit the schema"
done

! grep -q '^kind: PersistentVolumeClaim' "$work/plain/dissent.yml" || fail "kubectl delete -f would erase the results"
pass "the claim is no object of the file"

sed 's/completionMode/completionMood/' "$work/plain/dissent.yml" >"$work/wrong.yml"
! kubernetes-validate --strict "$work/wrong.yml" >/dev/null || fail "the validator accepts a wrong field"
pass "the validator refuses a wrong field"
