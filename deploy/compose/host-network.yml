# A relay for real radios. A Docker bridge passes no multicast to or from the LAN, so it uses the host's network.
# RELAY_FOLDER is the absolute path of a folder that `monp-gateway init` wrote, and RELAY_OWNER the UID:GID that owns it.

services:
  relay:
    image: monp-gateway:0.1.0
    build: { context: ../.., dockerfile: deploy/Dockerfile }
    pull_policy: never
    command: [relay, --config, /site/relay/relay.yaml]
    environment:
      MONP_RELAY_REDIS: redis://127.0.0.1:6380
      MONP_RELAY_WAIT_FOR_ADDRESS: "true"
      MONP_HEALTH_URL: http://127.0.0.1:8081/readyz
    volumes: ["${RELAY_FOLDER:?the relay's folder}:/site/relay:ro"]
    user: "${RELAY_OWNER:-1000:1000}"
    network_mode: host
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    depends_on:
      # Not service_healthy: it goes on air without its Redis.
      redis: { condition: service_started }

  # On loopback, with no password: any program on this machine can reach it.
  redis:
    image: redis:7.4-alpine
    # Syncs every write, because a vehicle may lose power at any time.
    command: >-
      redis-server --bind 127.0.0.1 --port 6380 --appendonly yes --appendfsync always --save "" --hz 100
      --maxmemory 400mb --maxmemory-policy noeviction
    # Over twice its maxmemory, to rewrite its append-only file.
    mem_limit: 1g
    healthcheck: { test: [CMD, redis-cli, -p, "6380", -e, ping], interval: 5s }
    volumes: ["redis:/data"]
    user: redis
    network_mode: host
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

volumes:
  redis: {}
