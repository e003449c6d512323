apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: redis }
spec:
  ingress:
    - from: [{ podSelector: { matchLabels: { app: relay } } }]
      ports: [{ port: 6379 }]
