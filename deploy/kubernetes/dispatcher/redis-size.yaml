# Room for the log and the recordings, twice over for the copy made while the append-only file is rewritten.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: redis }
spec:
  template:
    spec:
      containers:
        - name: redis
          resources:
            requests: { cpu: 250m, memory: 2Gi }
            limits: { memory: 4Gi }
