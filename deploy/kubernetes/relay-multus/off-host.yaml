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
