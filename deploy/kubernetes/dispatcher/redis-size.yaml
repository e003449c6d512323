# Room for the log and the recordings, twice over for the copy made while the append-only file is rewritten.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: redis }
spec:
  template:
    spec:
      containers:
        - name: redis
          # The dispatcher sheds by maxmemory, and gives recordings a quarter of it at most.
          args: [--appendfsync, everysec, --maxmemory, 2gb]
          resources:
            requests: { cpu: 250m, memory: 2Gi }
            limits: { memory: 5Gi }
