apiVersion: v1
kind: Namespace
metadata:
  name: monp
  labels: { pod-security.kubernetes.io/enforce: restricted }
