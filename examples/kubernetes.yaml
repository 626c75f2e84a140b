# Shiftwatch on Kubernetes, beside a Kafka and a Redis of your own. Build the image from the Dockerfile,
# push it where the cluster can pull it, set the addresses below, and then:
#
#   kubectl create secret generic shiftwatch --from-literal=http-token="$(openssl rand -hex 16)"
#   kubectl apply -f kubernetes.yaml
#   kubectl port-forward service/shiftwatch 8080
#
# Instances keep nothing on disk and need no stable name. The file is read at the start, so follow a
# change with `kubectl rollout restart deployment/shiftwatch`.
apiVersion: v1
kind: ConfigMap
metadata:
  name: shiftwatch
data:
  shiftwatch.yaml: |
    kafka:
      brokers: [kafka:9092]
    redis:
      url: redis://redis:6379/0
    http:
      listen: ":8080"
      token: ${HTTP_TOKEN}
    log:
      format: json
    monitors:
      - name: servers
        input: {topic: metrics, stream: host, time: ts, values: [cpu, mem], warm_up: 7d}
        change: {patience: 7d}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shiftwatch
spec:
  replicas: 2 # more than the input has partitions are of little use
  minReadySeconds: 10
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: shiftwatch}
  template:
    metadata:
      labels: {app.kubernetes.io/name: shiftwatch}
    spec:
      terminationGracePeriodSeconds: 45 # for the last checkpoints
      automountServiceAccountToken: false
      enableServiceLinks: false
      containers:
        - name: processor
          image: shiftwatch:latest # replace with your own
          args: [run, --config, /etc/shiftwatch/shiftwatch.yaml]
          env:
            - name: HTTP_TOKEN
              valueFrom:
                secretKeyRef: {name: shiftwatch, key: http-token}
            - {name: GOMEMLIMIT, value: 900MiB} # a little under the limit
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          resources: # memory grows with the streams; leave room to take over another instance's
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: config, mountPath: /etc/shiftwatch, readOnly: true}
      volumes:
        - name: config
          configMap: {name: shiftwatch}
---
apiVersion: v1
kind: Service
metadata:
  name: shiftwatch
spec:
  # While Kafka is away no instance is ready, and that is when the page and the metrics are wanted.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: shiftwatch}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: shiftwatch
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow # or an outage of Kafka would block every drain
  selector:
    matchLabels: {app.kubernetes.io/name: shiftwatch}
