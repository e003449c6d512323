# Both ports need a certificate or a token, and vehicles dial from anywhere.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: dispatcher }
spec:
  podSelector:
    matchLabels: { app: dispatcher }
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: 50051 }, { port: 8080 }]
  egress:
    - to: [{ podSelector: { matchLabels: { app: redis } } }]
      ports: [{ port: 6379 }]
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: redis }
spec:
  podSelector:
    matchLabels: { app: redis }
  policyTypes: [Ingress, Egress]
  ingress:
    - from: [{ podSelector: { matchLabels: { app: dispatcher } } }]
      ports: [{ port: 6379 }]
