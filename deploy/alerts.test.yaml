# promtool test rules deploy/alerts.test.yaml
# A check without exp_alerts expects silence.
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: the blockchain connector is away for a moment, and then for longer
    interval: 1m
    input_series:
      - series: ff_blockchain_connected{instance="a"}
        values: 1 0 1 0 0 1
    alert_rule_test:
      - { eval_time: 1m, alertname: TokensBlockchainConnectorAway }
      - eval_time: 4m
        alertname: TokensBlockchainConnectorAway
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a has no socket to the blockchain connector.
              description: Check that evmconnect or ethconnect runs, and that ETHCONNECT_URL reaches it.
      - { eval_time: 5m, alertname: TokensBlockchainConnectorAway }

  - name: core moves to another replica, then leaves, and then every replica goes down
    interval: 1m
    input_series:
      - series: ff_event_namespaces_listening{instance="a"}
        values: 1 0 0 0 0 0 1 stale
      - series: ff_event_namespaces_listening{instance="b"}
        values: 0 0 1 1 0 0 0 stale
    alert_rule_test:
      - { eval_time: 1m, alertname: TokensCoreNotConnected }
      - { eval_time: 3m, alertname: TokensCoreNotConnected }
      - eval_time: 5m
        alertname: TokensCoreNotConnected
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Events flow in only 0 namespaces.
              description: Check that the connector runs, and core's URL and credentials for it.
      - { eval_time: 6m, alertname: TokensCoreNotConnected }
      - eval_time: 8m
        alertname: TokensCoreNotConnected
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Events flow in only 0 namespaces.
              description: Check that the connector runs, and core's URL and credentials for it.

  - name: a batch grows old, and is acked
    interval: 1m
    input_series:
      - series: ff_event_oldest_unacked_batch_age_seconds{instance="a"}
        values: 0 30 90 0
    alert_rule_test:
      - { eval_time: 1m, alertname: TokensBatchUnacked }
      - eval_time: 2m
        alertname: TokensBatchUnacked
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: A batch on a has waited for 1m 30s.
              description: Core is stuck, or a look-up keeps failing. The log names the batch.
      - { eval_time: 3m, alertname: TokensBatchUnacked }

  - name: a feed stalls, and goes on
    interval: 1m
    input_series:
      - series: ff_event_feeds_stalled{instance="a"}
        values: 0 1 0
    alert_rule_test:
      - { eval_time: 0m, alertname: TokensFeedStalled }
      - eval_time: 1m
        alertname: TokensFeedStalled
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: A scan of the chain for a stands still.
              description: The status page shows the pool, and the log has the cause.
      - { eval_time: 2m, alertname: TokensFeedStalled }

  - name: the first skip of a process counts, as does a later one, but no harmless one
    interval: 1m
    input_series:
      - series: ff_events_skipped_total{instance="a",reason="undecodable"}
        values: _ _ 1x14 2x20
      - series: ff_events_skipped_total{instance="a",reason="removed"}
        values: _x30 1x5
      - series: ff_events_skipped_total{instance="a",reason="foreign"}
        values: 1+1x35
      - series: ff_events_skipped_total{instance="a",reason="deleted"}
        values: 1+1x35
    alert_rule_test:
      - { eval_time: 1m, alertname: TokensEventsSkipped }
      - eval_time: 2m
        alertname: TokensEventsSkipped
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, reason: undecodable }
            exp_annotations:
              summary: a skipped an event that was undecodable.
              description: Core's ledger may differ from the chain. The log names the transaction.
      - { eval_time: 14m, alertname: TokensEventsSkipped }
      - eval_time: 18m
        alertname: TokensEventsSkipped
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, reason: undecodable }
            exp_annotations:
              summary: a skipped an event that was undecodable.
              description: Core's ledger may differ from the chain. The log names the transaction.
      - eval_time: 31m
        alertname: TokensEventsSkipped
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, reason: removed }
            exp_annotations:
              summary: a skipped an event that was removed.
              description: Core's ledger may differ from the chain. The log names the transaction.

  - name: the chain forks once
    interval: 1m
    input_series:
      - series: ff_event_forks_total{instance="a"}
        values: 0 0 1x15
    alert_rule_test:
      - { eval_time: 1m, alertname: TokensDeepFork }
      - eval_time: 2m
        alertname: TokensDeepFork
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a saw a fork deeper than RPC_CONFIRMATIONS.
              description: Core may hold events that the chain has dropped. The log names the blocks.
      - { eval_time: 14m, alertname: TokensDeepFork }

  - name: a recheck finds events once
    interval: 1m
    input_series:
      - series: ff_events_recovered_total{instance="a"}
        values: 0 0 3x15
    alert_rule_test:
      - { eval_time: 1m, alertname: TokensEventsRecovered }
      - eval_time: 2m
        alertname: TokensEventsRecovered
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: On a, a recheck found events that the first reading had missed.
              description: Core has them now, and the log names them. Check the node.
      - { eval_time: 14m, alertname: TokensEventsRecovered }

  - name: a transaction is stuck until it is deleted
    interval: 1m
    input_series:
      - series: ff_transactions_stuck{instance="a"}
        values: 0 1 0
    alert_rule_test:
      - { eval_time: 0m, alertname: TokensTransactionStuck }
      - eval_time: 1m
        alertname: TokensTransactionStuck
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a sees transactions that have been stuck for over a minute.
              description: They hold up their signers. The status page and the log have the reasons.
      - { eval_time: 2m, alertname: TokensTransactionStuck }

  - name: a certificate comes within a week of its end, and is renewed
    interval: 1m
    input_series:
      - series: ff_tls_certificate_expiry_timestamp_seconds{instance="a",file="TLS_CERT"}
        values: 604890 604890 604890 7776000
    alert_rule_test:
      - { eval_time: 1m, alertname: TokensCertificateExpiring }
      - eval_time: 2m
        alertname: TokensCertificateExpiring
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, file: TLS_CERT }
            exp_annotations:
              summary: TLS_CERT of a expires within a week, or has expired.
              description: Replace the file. If you have, the log says why the new one is not in use.
      - { eval_time: 3m, alertname: TokensCertificateExpiring }

  - name: one node fails for a moment, and another for longer
    interval: 1m
    input_series:
      - series: ff_node_state{instance="a", node="one", state="failing"}
        values: 1 stale
      - series: ff_node_state{instance="a", node="one", state="well"}
        values: _ 1 1 1 1 1 1
      - series: ff_node_state{instance="a", node="two", state="behind"}
        values: 1 1 1 1 1 1 1
    alert_rule_test:
      - { eval_time: 4m, alertname: TokensNodeUnwell }
      - eval_time: 6m
        alertname: TokensNodeUnwell
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, node: two, state: behind }
            exp_annotations:
              summary: a finds the node two in the state behind.
              description: The other nodes serve, if there are any. The status page and the log have the reason.
