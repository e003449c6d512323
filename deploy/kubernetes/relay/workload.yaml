apiVersion: apps/v1
kind: Deployment
metadata: { name: relay }
spec:
  replicas: 2
  # A third pod would have no node.
  strategy:
    rollingUpdate: { maxSurge: 0, maxUnavailable: 1 }
  selector:
    matchLabels: { app: relay }
  template:
    metadata:
      labels: { app: relay }
    spec:
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      nodeSelector: { monp-scene: north-ridge }
      # Without its uplink a node looks dead, and by default its pods are evicted after five minutes.
      tolerations:
        - { key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute }
        - { key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute }
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: { app: relay }
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      volumes:
        - name: config
          configMap: { name: relay }
        # Mode 0440.
        - name: credentials
          secret: { secretName: relay, defaultMode: 288 }
        - name: redis
          secret: { secretName: redis, defaultMode: 288 }
      containers:
        - name: relay
          image: monp-gateway:0.1.0
          args: [relay, --config, /etc/monp-gateway/config/relay.yaml]
          volumeMounts:
            - { name: config, mountPath: /etc/monp-gateway/config, readOnly: true }
            - { name: credentials, mountPath: /etc/monp-gateway/credentials, readOnly: true }
            - { name: redis, mountPath: /etc/monp-gateway/redis, readOnly: true }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
            timeoutSeconds: 2
          # Health and metrics have no token, so they stay off the radios' interface.
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: { fieldPath: status.podIP }
            - { name: MONP_RELAY_HTTP, value: "$(POD_IP):8081" }
          ports: [{ name: http, containerPort: 8081 }]
          # No CPU limit: throttling would make 40 ms timers late.
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 1Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: relay }
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: relay }
