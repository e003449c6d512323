apiVersion: v1
kind: Namespace
metadata:
  name: monp-north-ridge
  # Only this level allows hostNetwork. In all else the pods are restricted.
  labels: { pod-security.kubernetes.io/enforce: privileged }
