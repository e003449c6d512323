groups:
  - name: monp-gateway
    rules:
      # Every dispatcher replica reports every relay, hence `max by`.
      - alert: MonpRelayOffline
        expr: max by (relay) (monp_dispatcher_relay_online) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Relay {{ $labels.relay }} has no link, so the control room cannot see its scene."

      - alert: MonpRelayOffAir
        expr: max by (relay) (monp_dispatcher_relay_on_air) == 0 and max by (relay) (monp_dispatcher_relay_online) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Relay {{ $labels.relay }} is linked, but cannot hear or reach the radios."

      # The dispatcher's figure needs a link, and the relay's own needs a Prometheus that reaches the relay.
      - alert: MonpBacklogGrowing
        expr: |
          max by (relay) (monp_dispatcher_relay_backlog_events > 100 and deriv(monp_dispatcher_relay_backlog_events[5m]) > 0)
          or (monp_relay_outbox_events > 100 and deriv(monp_relay_outbox_events[5m]) > 0)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Events pile up at {{ or $labels.relay $labels.instance }} faster than they are delivered."

      - alert: MonpRelayClockWrong
        expr: abs(max by (relay) (monp_dispatcher_relay_clock_offset_seconds)) > 60
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The system clock of {{ $labels.relay }} is over a minute out. The relay works by the dispatcher's time."

      - alert: MonpRelayIdClash
        expr: max(monp_dispatcher_warnings{kind="relay_id_clash"}) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Several relays are linked with one ID. The console and /v1/alarms give their addresses.

      - alert: MonpTimersLate
        expr: histogram_quantile(0.99, rate(monp_relay_timer_lateness_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "More than 1% of the timers at {{ $labels.instance }} fire over 100 ms late."

      # Without this, the alerts above would fall silent with the dispatcher.
      - alert: MonpDispatcherDown
        expr: absent(monp_dispatcher_ready == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No dispatcher replica is ready.

      - alert: MonpViewIncomplete
        expr: max(monp_dispatcher_view_incomplete) == 1
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: Alarms may be missing from the control room's view.

      - alert: MonpRedisNearlyFull
        expr: max(monp_dispatcher_redis_memory_ratio) > 0.7
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The dispatcher's Redis is over 70% full. At 80%, recordings and history are deleted early.

      - alert: MonpDataShed
        expr: sum by (what) (increase(monp_dispatcher_sheddings_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "The dispatcher has deleted {{ $labels.what }} early, to keep room for alarms."

      # A relay drops records while its uplink is down, so the counter may have risen before it could be scraped.
      - alert: MonpEmergenciesDropped
        expr: |
          monp_relay_emergencies_dropped_total > 0
          unless monp_relay_emergencies_dropped_total == monp_relay_emergencies_dropped_total offset 1h
        labels: { severity: critical }
        annotations:
          summary: "The relay at {{ $labels.instance }} has dropped past emergencies, which will raise no alarm."

      - alert: MonpCertificateExpiring
        expr: |
          min by (file) (monp_dispatcher_certificate_expiry_timestamp_seconds) - time() < 30 * 86400
          or max by (relay) (monp_dispatcher_relay_certificate_expiry_timestamp_seconds) - time() < 30 * 86400
        labels: { severity: warning }
        annotations:
          summary: "The certificate of {{ or $labels.relay $labels.file }} ends within 30 days."
