# Alerting rules for Prometheus, as docs/operations.md explains them. Name this file in rule_files.
groups:
  - name: fftokens-erc1155
    rules:
      - alert: TokensBlockchainConnectorAway
        expr: ff_blockchain_connected == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} has no socket to the blockchain connector.'
          description: Check that evmconnect or ethconnect runs, and that ETHCONNECT_URL reaches it.

      # Replace the 1 with your number of namespaces. If this Prometheus watches several
      # deployments, copy the rule for each, with a selector such as {job="tokens-a"}.
      # Without vector(0), the rule would be silent once every replica is down.
      - alert: TokensCoreNotConnected
        expr: (sum(ff_event_namespaces_listening) or vector(0)) < 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Events flow in only {{ $value }} namespaces.
          description: Check that the connector runs, and core's URL and credentials for it.

      - alert: TokensBatchUnacked
        expr: ff_event_oldest_unacked_batch_age_seconds > 60
        labels: { severity: critical }
        annotations:
          summary: A batch on {{ $labels.instance }} has waited for {{ $value | humanizeDuration }}.
          description: Core is stuck, or a look-up keeps failing. The log names the batch.

      - alert: TokensTransactionStuck
        expr: ff_transactions_stuck > 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} sees transactions that have been stuck for over a minute.'
          description: They hold up their signers. The status page and the log have the reasons.

      - alert: TokensFeedStalled
        expr: ff_event_feeds_stalled > 0
        labels: { severity: critical }
        annotations:
          summary: A scan of the chain for {{ $labels.instance }} stands still.
          description: The status page shows the pool, and the log has the cause.

      - alert: TokensNodeUnwell
        expr: ff_node_state{state!~"well|unknown"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} finds the node {{ $labels.node }} in the state {{ $labels.state }}.'
          description: The other nodes serve, if there are any. The status page and the log have the reason.

      - alert: TokensDeepFork
        expr: increase(ff_event_forks_total[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} saw a fork deeper than RPC_CONFIRMATIONS.'
          description: Core may hold events that the chain has dropped. The log names the blocks.

      - alert: TokensEventsRecovered
        expr: increase(ff_events_recovered_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: On {{ $labels.instance }}, a recheck found events that the first reading had missed.
          description: Core has them now, and the log names them. Check the node.

      # A reason's series begins at 1, with its first skip, and increase() cannot see that one.
      - alert: TokensEventsSkipped
        expr: |
          increase(ff_events_skipped_total{reason=~"undecodable|removed"}[10m]) > 0
          or (
            ff_events_skipped_total{reason=~"undecodable|removed"} > 0
            unless ff_events_skipped_total offset 10m
          )
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} skipped an event that was {{ $labels.reason }}.'
          description: Core's ledger may differ from the chain. The log names the transaction.

      # If your certificates live for less than a month, put a fifth of their life in place of the week.
      - alert: TokensCertificateExpiring
        expr: ff_tls_certificate_expiry_timestamp_seconds - time() < 7 * 86400
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.file }} of {{ $labels.instance }} expires within a week, or has expired.'
          description: Replace the file. If you have, the log says why the new one is not in use.
