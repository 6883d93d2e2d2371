apiVersion: apps/v1
kind: Deployment
metadata:
  name: spotband
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: spotband, app.kubernetes.io/component: server}
  template:
    metadata:
      labels: {app.kubernetes.io/name: spotband, app.kubernetes.io/component: server}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8000"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 135 # the preStop pause, the solver's deadline, and 10 more
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: spotband, app.kubernetes.io/component: server}
      containers:
        - name: server
          image: spotband
          args: [serve]
          ports:
            - {name: http, containerPort: 8000}
          env:
            - {name: SPOTBAND_REDIS_URL_FILE, value: /secrets/redis-url}
            - {name: SPOTBAND_API_KEYS_FILE, value: /secrets/api-keys}
            - {name: SPOTBAND_READ_KEYS_FILE, value: /secrets/read-keys}
          # A new pod must reach the store, so a rollout with a wrong address stops here.
          startupProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          # After that it stays in service without the store, since its warm quotes go on.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            preStop: # requests still arrive until every node has dropped this pod's address
              exec: {command: [sleep, "5"]}
          resources: # no limit on CPU, whose throttling would delay quotes
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 3Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: secrets
          secret:
            secretName: spotband
            items:
              - {key: redis-url, path: redis-url}
              - {key: api-keys, path: api-keys}
              - {key: read-keys, path: read-keys}
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: spotband
spec:
  selector: {app.kubernetes.io/name: spotband, app.kubernetes.io/component: server}
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: spotband
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: spotband, app.kubernetes.io/component: server}
