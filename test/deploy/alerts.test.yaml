rule_files: [../../deploy/kubernetes/monitoring/alerts.yaml]
tests:
  - name: a relay that is offline or off air alerts once, however many replicas say so
    interval: 1m
    input_series:
      - { series: 'monp_dispatcher_relay_online{relay="north",instance="a"}', values: 1 0 1 0 0 0 }
      - { series: 'monp_dispatcher_relay_online{relay="north",instance="b"}', values: 1 0 1 0 0 0 }
      - { series: 'monp_dispatcher_relay_on_air{relay="north",instance="a"}', values: 1 0 1 0 0 0 }
      - { series: 'monp_dispatcher_relay_online{relay="south",instance="a"}', values: 1x5 }
      - { series: 'monp_dispatcher_relay_on_air{relay="south",instance="a"}', values: 0x5 }
    alert_rule_test:
      - { eval_time: 1m, alertname: MonpRelayOffline }
      - eval_time: 5m
        alertname: MonpRelayOffline
        exp_alerts:
          - exp_labels: { relay: north, severity: critical }
            exp_annotations: { summary: "Relay north has no link, so the control room cannot see its scene." }
      - eval_time: 5m
        alertname: MonpRelayOffAir
        exp_alerts:
          - exp_labels: { relay: south, severity: critical }
            exp_annotations: { summary: "Relay south is linked, but cannot hear or reach the radios." }

  - name: a backlog alerts while it grows, and not while it drains
    interval: 1m
    input_series:
      - { series: 'monp_dispatcher_relay_backlog_events{relay="north"}', values: 0+100x10 }
      - { series: 'monp_dispatcher_relay_backlog_events{relay="south"}', values: 5000-100x10 }
      - { series: 'monp_relay_outbox_events{instance="east:8081"}', values: 0+100x10 }
    alert_rule_test:
      - eval_time: 10m
        alertname: MonpBacklogGrowing
        exp_alerts:
          - exp_labels: { relay: north, severity: warning }
            exp_annotations: { summary: Events pile up at north faster than they are delivered. }
          - exp_labels: { instance: "east:8081", severity: warning }
            exp_annotations: { summary: "Events pile up at east:8081 faster than they are delivered." }

  - name: late timers alert, and punctual ones do not
    interval: 1m
    input_series:
      - { series: 'monp_relay_timer_lateness_seconds_bucket{instance="slow",le="0.1"}', values: 0+90x10 }
      - { series: 'monp_relay_timer_lateness_seconds_bucket{instance="slow",le="0.3"}', values: 0+100x10 }
      - { series: 'monp_relay_timer_lateness_seconds_bucket{instance="slow",le="+Inf"}', values: 0+100x10 }
      - { series: 'monp_relay_timer_lateness_seconds_bucket{instance="quick",le="0.1"}', values: 0+100x10 }
      - { series: 'monp_relay_timer_lateness_seconds_bucket{instance="quick",le="+Inf"}', values: 0+100x10 }
    alert_rule_test:
      - eval_time: 10m
        alertname: MonpTimersLate
        exp_alerts:
          - exp_labels: { instance: slow, severity: warning }
            exp_annotations: { summary: More than 1% of the timers at slow fire over 100 ms late. }

  - name: the dispatcher is down only when no replica is ready
    interval: 1m
    input_series:
      - { series: 'monp_dispatcher_ready{instance="a"}', values: 0x6 }
      - { series: 'monp_dispatcher_ready{instance="b"}', values: 1 1 1 stale }
    alert_rule_test:
      - { eval_time: 2m, alertname: MonpDispatcherDown }
      - eval_time: 6m
        alertname: MonpDispatcherDown
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: No dispatcher replica is ready. }

  - name: a certificate alerts in its last 30 days
    interval: 1m
    input_series:
      - { series: 'monp_dispatcher_relay_certificate_expiry_timestamp_seconds{relay="north"}', values: 86400x2 }
      - { series: 'monp_dispatcher_certificate_expiry_timestamp_seconds{file="dispatcher.crt"}', values: 8640000x2 }
    alert_rule_test:
      - eval_time: 1m
        alertname: MonpCertificateExpiring
        exp_alerts:
          - exp_labels: { relay: north, severity: warning }
            exp_annotations: { summary: The certificate of north ends within 30 days. }

  - name: an incomplete view alerts if any replica has one, and not for a moment's trouble
    interval: 15s
    input_series:
      - { series: 'monp_dispatcher_view_incomplete{instance="a"}', values: 0 1 0 0 1x20 }
      - { series: 'monp_dispatcher_view_incomplete{instance="b"}', values: 0x24 }
    alert_rule_test:
      - { eval_time: 45s, alertname: MonpViewIncomplete }
      - eval_time: 3m
        alertname: MonpViewIncomplete
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "Alarms may be missing from the control room's view." }

  - name: a filling Redis alerts before anything is shed, and again when something is
    interval: 1m
    input_series:
      - { series: 'monp_dispatcher_redis_memory_ratio{instance="a"}', values: 0.75x20 }
      - { series: 'monp_dispatcher_sheddings_total{what="recordings"}', values: 0x10 3x10 }
      - { series: 'monp_dispatcher_sheddings_total{what="history"}', values: 0x20 }
    alert_rule_test:
      - { eval_time: 8m, alertname: MonpDataShed }
      - eval_time: 8m
        alertname: MonpRedisNearlyFull
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: The dispatcher's Redis is over 70% full. At 80%, recordings and history are deleted early.
      - eval_time: 15m
        alertname: MonpDataShed
        exp_alerts:
          - exp_labels: { what: recordings, severity: warning }
            exp_annotations: { summary: "The dispatcher has deleted recordings early, to keep room for alarms." }

  - name: relays that share an ID alert for as long as they do
    interval: 1m
    input_series:
      - { series: 'monp_dispatcher_warnings{kind="relay_id_clash"}', values: 1x3 stale }
    alert_rule_test:
      - { eval_time: 5m, alertname: MonpRelayIdClash }
      - eval_time: 2m
        alertname: MonpRelayIdClash
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Several relays are linked with one ID. The console and /v1/alarms give their addresses.

  - name: a clock that is far out alerts, whether behind or ahead
    interval: 1m
    input_series:
      - { series: 'monp_dispatcher_relay_clock_offset_seconds{relay="north"}', values: -600+0x10 }
      - { series: 'monp_dispatcher_relay_clock_offset_seconds{relay="south"}', values: 7x10 }
    alert_rule_test:
      - eval_time: 6m
        alertname: MonpRelayClockWrong
        exp_alerts:
          - exp_labels: { relay: north, severity: warning }
            exp_annotations:
              summary: "The system clock of north is over a minute out. The relay works by the dispatcher's time."

  - name: dropped emergencies alert for an hour, even if the relay was out of reach when it dropped them
    interval: 1m
    input_series:
      - { series: 'monp_relay_emergencies_dropped_total{instance="north:8081"}', values: 0x5 _x60 7x90 }
      - { series: 'monp_relay_emergencies_dropped_total{instance="south:8081"}', values: 0x160 }
    alert_rule_test:
      - { eval_time: 5m, alertname: MonpEmergenciesDropped }
      - { eval_time: 140m, alertname: MonpEmergenciesDropped }
      - eval_time: 70m
        alertname: MonpEmergenciesDropped
        exp_alerts:
          - exp_labels: { instance: "north:8081", severity: critical }
            exp_annotations:
              summary: The relay at north:8081 has dropped past emergencies, which will raise no alarm.
