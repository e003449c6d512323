# The pods of a node without its uplink count as not ready, which would take this name out of DNS.
apiVersion: v1
kind: Service
metadata: { name: redis }
spec:
  publishNotReadyAddresses: true
