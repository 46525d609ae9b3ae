apiVersion: batch/v1
kind: Job
metadata:
  name: aotflow-run
spec:
  # Each new attempt carries on where the last one stopped, and tries failed granules again.
  backoffLimit: 3
  template:
    metadata:
      labels: {app.kubernetes.io/name: aotflow-run}
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: {fsGroup: 1000, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: run
          image: aotflow:local
          args:
            - aotflow
            - run
            - /data/granules
            - --output=/data/aot.zarr
            - --scheduler=tcp://aotflow-scheduler:8786
          envFrom:
            - secretRef: {name: earthdata, optional: true}
          resources:
            requests: {cpu: "1", memory: 2Gi}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: aotflow-data}
