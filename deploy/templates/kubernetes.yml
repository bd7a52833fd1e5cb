# Written by `dissent deploy kubernetes`. It holds private keys, so keep it out of version control.
{# The pods meet the `restricted` Pod Security Standard. Images commonly give 65532 to a user who is not root. #}
{% set pod_security = '{"runAsNonRoot":true,"runAsUser":65532,"runAsGroup":65532,"fsGroup":65532,'
                    ~ '"seccompProfile":{"type":"RuntimeDefault"}}' %}
{% set container_security = '{"allowPrivilegeEscalation":false,"capabilities":{"drop":["ALL"]}}' %}
{% set claim = '"persistentVolumeClaim":{"claimName":"' ~ name ~ '-data","readOnly":true}' %}
{% set data_volume = '{"name":"data",' ~ (claim if has_data else '"emptyDir":{}') ~ '}' %}
{% set failure_policy %}
  # An eviction is no failure. A process that has given up by itself would only do so again.
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      - action: FailJob
        onExitCodes: {operator: In, values: [1, 2]}
{%- endset %}
apiVersion: v1
kind: Secret
metadata:
  name: {{name}}-coordinator
stringData: {{coordinator_certificates}}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{name}}-agent
stringData: {{agent_certificates}}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{name}}-input
data: {{input}}
---
# This pod serves the live page and the results. Its claim comes from a template, and so outlives `kubectl delete -f`.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{name}}-watch
spec:
  serviceName: {{name}}-watch
  selector:
    matchLabels:
      app.kubernetes.io/name: {{name}}-watch
  template:
    metadata:
      labels:
        app.kubernetes.io/name: {{name}}-watch
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {{pod_security}}
      containers:
        - name: watch
          image: {{image}}
          imagePullPolicy: IfNotPresent
          # It listens on the pod's loopback, which only `kubectl port-forward` reaches.
          args: [watch, /work/runs, --listen, "127.0.0.1:7680"]
          securityContext: {{container_security}}
          volumeMounts:
            - {name: runs, mountPath: /work/runs, readOnly: true}
  volumeClaimTemplates:
    - metadata:
        name: runs
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 10Gi
---
apiVersion: v1
kind: Service
metadata:
  name: {{name}}-coordinator
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: {{name}}-coordinator
  ports:
    - name: grpc
      port: 7600
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{name}}-coordinator
spec:
  backoffLimit: 10
{{failure_policy}}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: {{name}}-coordinator
    spec:
      restartPolicy: Never
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {{pod_security}}
      # The claim can be mounted on one node only.
      affinity:
        podAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels:
                  app.kubernetes.io/name: {{name}}-watch
      containers:
        - name: coordinator
          image: {{image}}
          imagePullPolicy: IfNotPresent
          args: {{(coordinator_args + ["--out=/work/runs/" ~ run_id, "--resume"]) | yaml}}
          securityContext: {{container_security}}
          env:
            # A pod can take minutes to be replaced.
            - {name: DISSENT_TIMEOUT, value: "300"}
            - {name: DISSENT_RUN_ID, value: "{{run_id}}"}
          ports:
            - containerPort: 7600
          volumeMounts:
            - {name: certs, mountPath: /certs, readOnly: true}
            - {name: input, mountPath: /input, readOnly: true}
            - {name: data, mountPath: /data, readOnly: true}
            - {name: runs, mountPath: /work/runs}
      volumes:
        # The mode is 0444, for whichever user the cluster picks. Nothing else in the pod could read the keys.
        - {name: certs, secret: {secretName: {{name}}-coordinator, defaultMode: 292}}
        - {name: input, configMap: {name: {{name}}-input}}
        - {name: runs, persistentVolumeClaim: {claimName: runs-{{name}}-watch-0}}
        - {{data_volume}}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: {{name}}-agent
spec:
  completionMode: Indexed
  completions: {{agents}}
  parallelism: {{agents}}
  backoffLimit: {{3 * agents}}
{{failure_policy}}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: {{name}}-agent
    spec:
      restartPolicy: Never
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {{pod_security}}
      containers:
        - name: agent
          image: {{image}}
          imagePullPolicy: IfNotPresent
          args: {{agent_args | yaml}}
          securityContext: {{container_security}}
          env:
            - {name: DISSENT_COORDINATOR, value: "{{name}}-coordinator:7600"}
            - {name: DISSENT_RUN_ID, value: "{{run_id}}"}
            - name: DISSENT_ID
              valueFrom:
                fieldRef:
                  fieldPath: metadata.annotations['batch.kubernetes.io/job-completion-index']
          volumeMounts:
            - {name: certs, mountPath: /certs, readOnly: true}
            - {name: data, mountPath: /data, readOnly: true}
      volumes:
        - {name: certs, secret: {secretName: {{name}}-agent, defaultMode: 292}}
        - {{data_volume}}
