apiVersion: apps/v1
kind: Deployment
metadata: { name: relay }
spec:
  template:
    metadata:
      annotations: { k8s.v1.cni.cncf.io/networks: radios@air0 }
    spec:
      hostNetwork: false
      dnsPolicy: ClusterFirst
      containers:
        - name: relay
          env: [{ name: MONP_RELAY_ADDRESS, value: air0 }]
---
apiVersion: v1
kind: Namespace
metadata:
  name: monp-north-ridge
  labels: { pod-security.kubernetes.io/enforce: restricted }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: redis }
spec:
  ingress:
    - from: [{ podSelector: { matchLabels: { app: relay } } }]
      ports: [{ port: 6379 }]
