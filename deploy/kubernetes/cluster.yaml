# Needs the Dask operator, and a claim named aotflow-data that many pods can write to at once.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: aotflow
spec:
  scheduler:
    spec:
      automountServiceAccountToken: false
      containers:
        - name: scheduler
          image: aotflow:local
          args: [dask, scheduler, --port, "8786", --dashboard-address, ":8787"]
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
          resources:
            requests: {cpu: "1", memory: 2Gi}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: aotflow
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
  worker:
    replicas: 8
    spec:
      automountServiceAccountToken: false
      securityContext: {fsGroup: 1000, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: worker
          image: aotflow:local
          # The operator sets DASK_WORKER_NAME and DASK_SCHEDULER_ADDRESS.
          args:
            - dask
            - worker
            - --name=$(DASK_WORKER_NAME)
            - --nworkers=1
            - --nthreads=1
            - --memory-limit=2GiB
            - --no-dashboard
            - --dashboard-address=127.0.0.1:0
          resources:
            # The disk is for remote granules, while they are read.
            requests: {cpu: "1", memory: 2Gi, ephemeral-storage: 3Gi}
            # With room for the nanny, so that Dask restarts a worker before the pod is killed.
            limits: {memory: 2304Mi}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: aotflow-data}
---
# Anyone who can reach the scheduler can run code on the workers.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: aotflow
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: aotflow}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {dask.org/cluster-name: aotflow}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: aotflow-run}
        # The operator asks the scheduler which workers to retire.
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
