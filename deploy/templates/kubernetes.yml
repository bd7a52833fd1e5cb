# Written by `dissent deploy kubernetes`. It holds private keys, so keep it out of version control.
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
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{name}}-runs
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
  backoffLimit: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: {{name}}-coordinator
    spec:
      restartPolicy: Never
      enableServiceLinks: false
      automountServiceAccountToken: false
      containers:
        - name: coordinator
          image: {{image}}
          imagePullPolicy: IfNotPresent
          args: {{coordinator_args}}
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
        - {name: certs, secret: {secretName: {{name}}-coordinator, defaultMode: 256}}
        - {name: input, configMap: {name: {{name}}-input}}
        - {name: runs, persistentVolumeClaim: {claimName: {{name}}-runs}}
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
  backoffLimit: {{restarts}}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: {{name}}-agent
    spec:
      restartPolicy: OnFailure
      enableServiceLinks: false
      automountServiceAccountToken: false
      containers:
        - name: agent
          image: {{image}}
          imagePullPolicy: IfNotPresent
          args: {{agent_args}}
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
        - {name: certs, secret: {secretName: {{name}}-agent, defaultMode: 256}}
        - {{data_volume}}
