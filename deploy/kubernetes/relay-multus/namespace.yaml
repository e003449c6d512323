apiVersion: v1
kind: Namespace
metadata:
  name: monp-north-ridge
  labels: { pod-security.kubernetes.io/enforce: restricted }
