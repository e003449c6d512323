apiVersion: v1
kind: Service
metadata:
  name: dispatcher
  labels: { app: dispatcher }
spec:
  selector: { app: dispatcher }
  ports:
    - { name: grpc, port: 50051, targetPort: grpc }
    - { name: http, port: 8080, targetPort: http }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: dispatcher }
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app: dispatcher }
  template:
    metadata:
      labels: { app: dispatcher }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: dispatcher }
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
          configMap: { name: dispatcher }
        # Mode 0440.
        - name: credentials
          secret: { secretName: dispatcher, defaultMode: 288 }
        - name: redis
          secret: { secretName: redis, defaultMode: 288 }
      containers:
        - name: dispatcher
          image: monp-gateway:0.1.0
          args: [dispatcher, --config, /etc/monp-gateway/config/dispatcher.yaml]
          volumeMounts:
            - { name: config, mountPath: /etc/monp-gateway/config, readOnly: true }
            - { name: credentials, mountPath: /etc/monp-gateway/credentials, readOnly: true }
            - { name: redis, mountPath: /etc/monp-gateway/redis, readOnly: true }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          # A new replica replaces an old one only once it has written to Redis. It is given an hour.
          startupProbe:
            httpGet: { path: /readyz, port: http, scheme: HTTPS }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 1800
          livenessProbe:
            httpGet: { path: /healthz, port: http, scheme: HTTPS }
            timeoutSeconds: 5
            failureThreshold: 6
          # Not /readyz: when Redis fails it fails for every replica, and one must remain to tell the control room.
          readinessProbe:
            httpGet: { path: /healthz, port: http, scheme: HTTPS }
            periodSeconds: 2
            timeoutSeconds: 2
          # It goes on serving until the Service has stopped sending it connections.
          lifecycle:
            preStop:
              exec: { command: [sleep, "5"] }
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: http, containerPort: 8080 }
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 2Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: dispatcher }
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: dispatcher }
