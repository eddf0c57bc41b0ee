# For a job named reservepool that scrapes `admin serve --metrics`.
groups:
  - name: reservepool
    rules:
      - alert: DaemonDown
        expr: up{job="reservepool"} == 0 or absent(up{job="reservepool"})
        for: 1m
        labels: {severity: page}
        annotations:
          summary: The daemon does not answer. A block that passes now is missed for good.

      - alert: TickFailing
        # By age, so that a tick that hangs counts too.
        expr: reservepool_tick_age_seconds > 60
        labels: {severity: page}
        annotations:
          summary: No tick has succeeded for a minute. Read the log, and run `reservepool admin doctor`.

      - alert: StoreFailing
        expr: increase(reservepool_store_failures_total[5m]) > 0
        labels: {severity: page}
        annotations:
          summary: The store fails requests. Its disk may be full.

      - alert: ClockWrong
        expr: abs(reservepool_clock_error_seconds) > 60
        for: 1m
        labels: {severity: page}
        annotations:
          summary: The machine's clock is {{ $value }} s ahead of the pool's time. Run `reservepool admin doctor`.

      - alert: GateMissed
        expr: time() - reservepool_next_gate_timestamp_seconds > 120
        labels: {severity: page}
        annotations:
          summary: A gate has passed and its day is not allocated.

      - alert: MemberMissedGate
        expr: reservepool_substituted == 1
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.member }} sent no forecast by the last gate, and was allocated from a substitute."

      - alert: WitnessesLagging
        expr: reservepool_final_entries < reservepool_entries offset 1h
        labels: {severity: page}
        annotations:
          summary: Entries over an hour old lack a quorum's cosignatures, so they are not final.

      - alert: WitnessLagging
        expr: reservepool_witnessed_entries < ignoring (member) group_left reservepool_entries offset 6h
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.member }} is over six hours behind in cosigning. Its watch service may be down."

      - alert: UnservedEnergy
        expr: reservepool_recent_unserved_mwh > 0
        labels: {severity: page}
        annotations:
          summary: "{{ $value }} MWh requested {{ $labels.direction }}ward went unserved in the last hour."

      - alert: BlockMissed
        expr: reservepool_recent_missed_blocks > 0
        labels: {severity: page}
        annotations:
          summary: The coordinator could not clear a block in time, so no energy moved in it.

      - alert: TelemetryUnusable
        expr: reservepool_telemetry_state{state=~"late|frozen|unacknowledged"} == 1
        labels: {severity: ticket}
        annotations:
          summary: "The telemetry of {{ $labels.member }} is {{ $labels.state }}, so it is back on its firm obligation."

      - alert: TelemetrySpiking
        # One jump may be the weather. This is two cut-offs in a row.
        expr: reservepool_telemetry_state{state="doubtful"} == 1
        for: 16m
        labels: {severity: ticket}
        annotations:
          summary: "The telemetry of {{ $labels.member }} keeps jumping, so it is outside the levelling."

      - alert: DispatchUnacknowledged
        expr: reservepool_overdue_acknowledgements > 0
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.member }} is to supply, and has not acknowledged it. Call its desk."

      - alert: TaskSetAside
        expr: reservepool_tasks_set_aside > 0
        labels: {severity: page}
        annotations:
          summary: A task failed by a fault in the software. `reservepool admin status` names it.

      - alert: ZoneRulesDiffer
        expr: reservepool_zone_parts_timestamp_seconds > 0
        labels: {severity: ticket}
        annotations:
          summary: The pool's clock changes differ from its machine's. `reservepool admin status` says what to do.

      - alert: RollCall
        expr: reservepool_roll_call_timestamp_seconds > time()
        labels: {severity: ticket}
        annotations:
          summary: "The roll is called on {{ $labels.member }}. Tell it by another channel, or it will lose its vote."

      - alert: ReportUnanswered
        expr: reservepool_unanswered_reports > 0
        for: 6h
        labels: {severity: ticket}
        annotations:
          summary: "A delivery report against {{ $labels.member }} will count unless it answers. Make sure that it knows."

      - alert: NearDailyLimit
        expr: reservepool_daily_limit_used_ratio > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.party }} has used most of its daily limit of {{ $labels.kind }} messages."

      - alert: KeyRevoked
        expr: reservepool_key_revoked == 1
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.member }} has no key, and cannot read a dispatch. Run `reservepool admin recover`."
