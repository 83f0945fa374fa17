# Audits core's ledger every night. See docs/audit.md.
#
# The names are those of FireFly's Helm chart for a release named firefly. The image and the
# settings must be the connector's own.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: erc1155-audit
spec:
  schedule: '17 3 * * *'
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      activeDeadlineSeconds: 7200
      # "Could not tell" is tried again. "Differs" is an answer.
      backoffLimit: 2
      podFailurePolicy:
        rules:
          - action: FailJob
            onExitCodes: { operator: In, values: [1] }
      template:
        spec:
          restartPolicy: Never
          containers:
            - name: audit
              image: example.com/fftokens-erc1155:1.0.0
              command: [fftokens-erc1155]
              args:
                - audit
                - --core=http://firefly:5000
                - --connector=http://firefly-erc1155:3000
                - --namespace=default
                - --json
              env:
                - { name: ETHCONNECT_URL, value: 'http://firefly-evmconnect:5000' }
                - { name: ETHCONNECT_TOPIC, value: tokensERC1155 }
              envFrom:
                # RPC_URL and RPC_CONFIRMATIONS
                - secretRef: { name: erc1155-node, optional: true }
              resources:
                requests: { cpu: 100m, memory: 384Mi }
              securityContext:
                runAsNonRoot: true
                readOnlyRootFilesystem: true
                allowPrivilegeEscalation: false
                capabilities:
                  drop: [ALL]
