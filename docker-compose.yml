# A whole gateway on one machine, with soft radios. For real radios, see deploy/compose/host-network.yml.

x-gateway: &gateway
  image: monp-gateway:0.1.0
  # Only `credentials` builds it, since parallel builds of one tag collide. It is in no registry.
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-radio: &radio
  <<: *gateway
  healthcheck: { disable: true }
  depends_on:
    relay: { condition: service_healthy }

x-redis: &redis
  image: redis:7.4-alpine
  user: redis
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  healthcheck: { test: [CMD, redis-cli, -e, ping], interval: 5s }

services:
  # On the first start, writes a CA, certificates and both configurations, and logs an operator's token.
  credentials:
    <<: *gateway
    build: { context: ., dockerfile: deploy/Dockerfile }
    restart: "no"
    healthcheck: { disable: true }
    network_mode: none
    command: [init, /site, --if-missing, --host, dispatcher, --relay, north-ridge, --address, 172.28.9.2]
    volumes: ["ca:/site/ca", "dispatcher:/site/dispatcher", "relays:/site/relays"]

  dispatcher:
    <<: *gateway
    command: [dispatcher, --config, /site/dispatcher/dispatcher.yaml]
    environment:
      MONP_DISPATCHER_REDIS: redis://dispatcher-redis:6379
    volumes: ["dispatcher:/site/dispatcher:ro"]
    networks: [uplink, centre]
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:50051:50051"]
    depends_on:
      credentials: { condition: service_completed_successfully }
      # Not service_healthy: without its Redis it still tells the control room what is wrong.
      dispatcher-redis: { condition: service_started }

  # Holds the recordings too. Each Redis may use over twice its maxmemory, to rewrite its append-only file.
  dispatcher-redis:
    <<: *redis
    command: redis-server --appendonly yes --save "" --hz 100 --maxmemory 2gb --maxmemory-policy noeviction
    mem_limit: 5g
    volumes: ["dispatcher-redis:/data"]
    networks: [centre]

  relay:
    <<: *gateway
    command: [relay, --config, /site/relays/north-ridge/relay.yaml]
    environment:
      MONP_RELAY_REDIS: redis://relay-redis:6379
      MONP_HEALTH_URL: http://127.0.0.1:8081/readyz
    volumes: ["relays:/site/relays:ro"]
    networks:
      air: { ipv4_address: 172.28.9.2 }
      uplink: {}
      vehicle: {}
    depends_on:
      credentials: { condition: service_completed_successfully }
      # Not service_healthy: it goes on air without its Redis.
      relay-redis: { condition: service_started }

  # Syncs every write, because a vehicle may lose power at any time.
  relay-redis:
    <<: *redis
    command: >-
      redis-server --appendonly yes --appendfsync always --save "" --hz 100
      --maxmemory 400mb --maxmemory-policy noeviction
    mem_limit: 1g
    volumes: ["relay-redis:/data"]
    networks: [vehicle]

  # Raises and cancels an alert, rests, and is restarted.
  engine-7:
    <<: *radio
    entrypoint: [sh, -c, 'printf "%s\n" "$$SCRIPT" | monp-gateway "$$@"', sh]
    command: [radio, --id, "sip:engine-7@example.org", --address, 172.28.9.7]
    environment:
      SCRIPT: |
        sleep 10s
        alert geo:46.5583,7.8355
        sleep 60s
        cancel
        sleep 5m
    networks:
      air: { ipv4_address: 172.28.9.7 }

  # Yours to type into: docker compose attach medic-4
  medic-4:
    <<: *radio
    command:
      [radio, --id, "sip:medic-4@example.org", --address, 172.28.9.4, --peer, "sip:dispatch@example.org=172.28.9.2"]
    stdin_open: true
    tty: true
    networks:
      air: { ipv4_address: 172.28.9.4 }

networks:
  air:
    ipam:
      config: [{ subnet: 172.28.9.0/24 }]
  uplink: {}
  # Each Redis has no password, and a network that only its own service is on.
  centre: { internal: true }
  vehicle: { internal: true }

volumes:
  ca: {}
  dispatcher: {}
  relays: {}
  dispatcher-redis: {}
  relay-redis: {}
