# Audits every market on the export that your broker leaves in the volume spotband-sales.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: spotband-audit
spec:
  schedule: "30 2 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 10800
      podFailurePolicy:
        rules: # another try cannot mend bad input (2) or a short market (3)
          - action: FailJob
            onExitCodes: {operator: In, values: [2, 3]}
      template:
        metadata:
          labels: {app.kubernetes.io/name: spotband, app.kubernetes.io/component: audit}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: audit
              image: spotband
              args: [markets, audit, /sales/sales.csv.gz, --by, cell]
              env:
                - {name: SPOTBAND_URL, value: "http://spotband:8000"}
                - {name: SPOTBAND_KEY_FILE, value: /secrets/audit-key}
              resources:
                requests: {cpu: 500m, memory: 1Gi}
                limits: {memory: 3Gi}
              securityContext:
                readOnlyRootFilesystem: true
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: secrets, mountPath: /secrets, readOnly: true}
                - {name: sales, mountPath: /sales, readOnly: true}
                - {name: tmp, mountPath: /tmp}
          volumes:
            - name: secrets
              secret:
                secretName: spotband
                items:
                  - {key: audit-key, path: audit-key}
            - {name: sales, persistentVolumeClaim: {claimName: spotband-sales}}
            - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: spotband-sales
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
