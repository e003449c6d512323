grpc: 0.0.0.0:50051
http: 0.0.0.0:8080
redis:
  url: redis://redis:6379
  passwordFile: ../redis/password
tls:
  caFile: ../credentials/ca.crt
  certFile: ../credentials/dispatcher.crt
  keyFile: ../credentials/dispatcher.key
  denyFile: ../credentials/denied.yaml
tokensFile: ../credentials/tokens.yaml
# Recordings are kept in Redis, so every replica has them. Grow redis-size.yaml with this.
recordings:
  retention: { age: 7d, bytes: 536870912 }
