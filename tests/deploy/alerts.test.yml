# For `promtool test rules`. All is well for seven hours, and then nothing is.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="reservepool"}', values: 1x420 0x420}
      - {series: reservepool_tick_age_seconds, values: 1x420 60+60x420}
      - {series: reservepool_store_failures_total, values: 0x838 3x2}
      - {series: reservepool_clock_error_seconds, values: 1x420 -3600x420}
      - {series: reservepool_next_gate_timestamp_seconds, values: 25200x840}
      - {series: 'reservepool_substituted{member="ash"}', values: 0x420 1x420}
      - {series: reservepool_entries, values: 10+1x840}
      - {series: reservepool_final_entries, values: 9+1x420 429x420}
      - {series: 'reservepool_witnessed_entries{member="ash"}', values: 9+1x420 429x420}
      - {series: 'reservepool_recent_unserved_mwh{direction="up"}', values: 0x420 20x420}
      - {series: reservepool_recent_missed_blocks, values: 0x420 1x420}
      - {series: 'reservepool_telemetry_state{member="ash",state="fresh"}', values: 1x420 stale}
      - {series: 'reservepool_telemetry_state{member="ash",state="late"}', values: _x421 1x420}
      - {series: 'reservepool_telemetry_state{member="birch",state="doubtful"}', values: _x421 1x420}
      - {series: 'reservepool_overdue_acknowledgements{member="ash"}', values: 0x420 1x420}
      - {series: reservepool_zone_parts_timestamp_seconds, values: _x421 2600000x420}
      - {series: reservepool_tasks_set_aside, values: 0x420 1x420}
      - {series: 'reservepool_roll_call_timestamp_seconds{member="ash"}', values: _x421 2600000x420}
      - {series: 'reservepool_unanswered_reports{member="ash"}', values: 0x420 1x420}
      - {series: 'reservepool_key_revoked{member="ash"}', values: 0x420 1x420}
      - {series: 'reservepool_daily_limit_used_ratio{party="ash",kind="telemetry"}', values: _x421 0.8x420}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 7h, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 14h
        exp_samples:
          - {labels: '{alertname="DaemonDown"}', value: 1}
          - {labels: '{alertname="TickFailing"}', value: 1}
          - {labels: '{alertname="StoreFailing"}', value: 1}
          - {labels: '{alertname="ClockWrong"}', value: 1}
          - {labels: '{alertname="GateMissed"}', value: 1}
          - {labels: '{alertname="MemberMissedGate"}', value: 1}
          - {labels: '{alertname="WitnessesLagging"}', value: 1}
          - {labels: '{alertname="WitnessLagging"}', value: 1}
          - {labels: '{alertname="UnservedEnergy"}', value: 1}
          - {labels: '{alertname="BlockMissed"}', value: 1}
          - {labels: '{alertname="TelemetryUnusable"}', value: 1}
          - {labels: '{alertname="TelemetrySpiking"}', value: 1}
          - {labels: '{alertname="DispatchUnacknowledged"}', value: 1}
          - {labels: '{alertname="TaskSetAside"}', value: 1}
          - {labels: '{alertname="ZoneRulesDiffer"}', value: 1}
          - {labels: '{alertname="RollCall"}', value: 1}
          - {labels: '{alertname="ReportUnanswered"}', value: 1}
          - {labels: '{alertname="NearDailyLimit"}', value: 1}
          - {labels: '{alertname="KeyRevoked"}', value: 1}
  - name: A job that Prometheus has lost has no series at all
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: [{labels: '{alertname="DaemonDown"}', value: 1}]
