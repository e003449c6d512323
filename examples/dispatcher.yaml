redis: redis://127.0.0.1:6379 # optional; may be the same server as a relay's
grpc: 127.0.0.1:50051
http: 127.0.0.1:8080
