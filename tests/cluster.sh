#!/usr/bin/env bash
# Runs what `dissent deploy kubernetes` writes on a real cluster of one node, which lives in namespaces of its own.
# It needs root, the static binary, and these programs. `.ci/run` shows where to get them.
# shellcheck source=tests/support.sh
source "$(dirname "$0")/support.sh"
need etcd kube-apiserver kube-controller-manager kube-scheduler kubelet kubectl coredns grpcurl containerd ctr docker gcc \
    openssl curl /usr/lib/cni/bridge

if [[ -z "${IN_CLUSTER:-}" ]]; then
    images=("dissent-test-$$:pause" "dissent-test-$$:dissent")
    # shellcheck disable=SC2317
    clean_up() { docker rmi "${images[@]}"; } >/dev/null
    cp "$dissent" "$work/dissent"
    echo 'int pause(void); int main(void) { return pause(); }' | gcc -static -x c - -o "$work/pause"
    for image in "${images[@]}"; do
        tar -C "$work" -c "${image#*:}" | docker import -c "ENTRYPOINT [\"/${image#*:}\"]" -c "WORKDIR /work" - "$image"
    done >/dev/null
    docker save -o "$work/images.tar" "${images[@]}"
    # Every process of the cluster ends with the first one of its namespace.
    IN_CLUSTER=$work TEST_IMAGE="dissent-test-$$" unshare --net --mount --uts --pid --fork --kill-child --mount-proc "$0"
    # That run has given the verdict.
    trap 'clean_up; rm -rf "$work"' EXIT
    exit
fi

cd "$IN_CLUSTER"
hostname node
ip link set lo up
ip address add 10.76.2.1/32 dev lo
for folder in /run /var/log /var/lib; do mount -t tmpfs none "$folder"; done
# The kubelet sets these for the whole machine, so it is given copies.
for setting in kernel/panic kernel/panic_on_oops kernel/keys/root_maxkeys kernel/keys/root_maxbytes vm/overcommit_memory vm/panic_on_oom; do
    cat "/proc/sys/$setting" >"${setting##*/}"
    mount --bind "${setting##*/}" "/proc/sys/$setting"
done
mount --make-rshared /
mkdir cni volume

start() { "$@" >"$work/$1.log" 2>&1 & }
openssl genrsa -out accounts.key 2>/dev/null
token=$(openssl rand -hex 16)
echo "$token,admin,admin,system:masters" >tokens.csv
export KUBECONFIG=$PWD/kubeconfig
cat >kubeconfig <<END
---
{apiVersion: v1, kind: Config, current-context: test, contexts: [{name: test, context: {cluster: test, user: admin}}],
 clusters: [{name: test, cluster: {server: "https://127.0.0.1:6443", insecure-skip-tls-verify: true}}],
 users: [{name: admin, user: {token: "$token"}}]}
END
cat >containerd.toml <<END
version = 2
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "$TEST_IMAGE:pause"
disable_apparmor = true
disable_hugetlb_controller = true
restrict_oom_score_adj = true
containerd.snapshotter = "native"
cni = { bin_dir = "/usr/lib/cni", conf_dir = "$PWD/cni" }
END
cat >cni/pods.conf <<END
{"cniVersion": "0.4.0", "name": "pods", "type": "bridge", "isDefaultGateway": true,
 "ipam": {"type": "host-local", "subnet": "10.76.3.0/24"}}
END
cat >kubelet.yml <<END
---
{apiVersion: kubelet.config.k8s.io/v1beta1, kind: KubeletConfiguration, clusterDNS: [10.76.2.1], clusterDomain: cluster.local,
 resolvConf: "", failSwapOn: false, cgroupsPerQOS: false, enforceNodeAllocatable: [], makeIPTablesUtilChains: false,
 localStorageCapacityIsolation: false, featureGates: {KubeletInUserNamespace: true},
 authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}, authorization: {mode: AlwaysAllow}}
END
printf '.:53 {\n kubernetes cluster.local {\n kubeconfig %s test\n }\n}\n' "$KUBECONFIG" >Corefile

start etcd --data-dir /var/lib/etcd
start containerd --config containerd.toml
start kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address 10.76.2.1 --cert-dir pki \
    --token-auth-file tokens.csv --service-cluster-ip-range 10.76.4.0/24 --service-account-issuer test \
    --service-account-key-file accounts.key --service-account-signing-key-file accounts.key \
    --kubelet-preferred-address-types InternalIP
await 120 kubectl get --raw /readyz
ctr --namespace k8s.io images import --snapshotter native images.tar >/dev/null
for controller in kube-controller-manager kube-scheduler; do start "$controller" --kubeconfig kubeconfig --leader-elect=false; done
start kubelet --config kubelet.yml --kubeconfig kubeconfig --node-ip 10.76.2.1
start coredns
await 120 kubectl wait --for=condition=Ready node/node
await 120 kubectl get serviceaccount default
kubectl label namespace default pod-security.kubernetes.io/enforce=restricted >/dev/null
kubectl create -f - >/dev/null <<END
---
{apiVersion: v1, kind: PersistentVolume, metadata: {name: disk},
 spec: {capacity: {storage: 10Gi}, accessModes: [ReadWriteOnce], local: {path: "$PWD/volume"}, nodeAffinity: {required:
  {nodeSelectorTerms: [{matchExpressions: [{key: kubernetes.io/hostname, operator: In, values: [node]}]}]}}}}
END

# forward POD PORT: until `kill $!`.
forward() {
    await 120 kubectl wait --for=condition=Ready "$1"
    kubectl port-forward "$1" "$2" >"$work/forward.log" 2>&1 &
    await 30 grep Forwarding "$work/forward.log"
}
metric() { curl --silent --fail --noproxy '*' http://127.0.0.1:7680/metrics | sed -n "s/^dissent_$1{.*} //p"; }
is_past_tick() { (($(metric ticks_total) > $1)); }
pod_of() { kubectl get pods --selector "job-name=dissent-$1" --field-selector status.phase=Running --output name | sed -n 1p; }
evict() {
    echo "{\"apiVersion\": \"policy/v1\", \"kind\": \"Eviction\", \"metadata\": {\"name\": \"${1#pod/}\"}}" |
        kubectl create --raw "/api/v1/namespaces/default/pods/${1#pod/}/eviction" -f - >/dev/null
    kubectl wait --for=delete --timeout=120s "$1" >/dev/null
}

experiment=(--scheme load-balancing --set graph.nodes=4 --ticks 100000 --set telemetry.messages=true)
"$dissent" deploy kubernetes "${experiment[@]}" --image "$TEST_IMAGE:dissent" --out job >/dev/null
kubectl create -f job/dissent.yml >/dev/null
forward pod/dissent-watch-0 7680
page=$!
await 180 is_past_tick 0
pass "pods that are not root read their keys, under the restricted Pod Security Standard"

for file in ca.pem agent.pem agent.key; do
    kubectl get secret dissent-agent --output "jsonpath={.data.${file/./\\.}}" | base64 --decode >"$file"
done
forward "$(pod_of coordinator)" 7600
grpcurl -cacert ca.pem -cert agent.pem -key agent.key -servername coordinator.dissent 127.0.0.1:7600 \
    grpc.health.v1.Health/Check | grep -q SERVING || fail "the coordinator is not serving"
kill $!
pass "the health service answers under TLS"

for role in coordinator agent; do
    before=$(metric ticks_total)
    evict "$(pod_of "$role")"
    (($(metric ticks_total) >= before)) || fail "the run began anew"
    await 180 is_past_tick "$(metric ticks_total)"
    pass "the run goes on after its $role is evicted at tick $before"
done
kubectl wait --for=condition=Complete --timeout=600s job/dissent-coordinator job/dissent-agent >/dev/null
kill "$page"

kubectl delete -f job/dissent.yml --cascade=foreground >/dev/null
kubectl create -f job/dissent.yml >/dev/null
forward pod/dissent-watch-0 7680
mkdir results
page=$(kubectl logs dissent-watch-0 | awk '$1 == "page" { print $2 }')
curl --silent --fail --noproxy '*' "${page}results.tar" | tar -C results -x
equals_simulation results/* "${experiment[@]}"
pass "the results outlive kubectl delete -f, and are the simulator's"
