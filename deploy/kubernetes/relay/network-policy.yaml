# A pod on the host's network matches no selector, so the password is what guards Redis.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: redis }
spec:
  podSelector:
    matchLabels: { app: redis }
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{ port: 6379 }]
