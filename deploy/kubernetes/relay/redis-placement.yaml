# It must stay within reach while the uplink is down.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: redis }
spec:
  template:
    spec:
      nodeSelector: { monp-scene: north-ridge }
