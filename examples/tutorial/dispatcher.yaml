# With no "redis" key, the dispatcher starts a Redis of its own under ./data.
grpc: 127.0.0.1:50051 # where relays connect
http: 127.0.0.1:8080 # the console and the HTTP API
roster: ../roster.csv # the names to show for radios' IDs
