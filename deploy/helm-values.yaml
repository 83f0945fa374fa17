# For FireFly's Helm chart, on top of your own values. See docs/deployment.md.
#
# The chart has no value for further variables, so set these on its Deployment afterwards:
#   kubectl create secret generic erc1155-node \
#     --from-literal=RPC_URL=https://node.example.com/your-key --from-literal=RPC_CONFIRMATIONS=20
#   kubectl set env deployment/firefly-erc1155 --from=secret/erc1155-node
#   kubectl set env deployment/firefly-erc1155 STRICT_REQUESTS=true SHUTDOWN_DELAY_SECONDS=5
erc1155:
  enabled: true
  image:
    repository: example.com/fftokens-erc1155
    tag: 1.0.0
  # The default contract. Without the quotes, YAML can read an address as a number.
  contractAddress: ''
  # Keep the value that you have: it names the streams.
  ethconnectTopic: tokensERC1155
  securityContext:
    runAsNonRoot: true
    readOnlyRootFilesystem: true
    allowPrivilegeEscalation: false
    capabilities:
      drop: [ALL]
  resources:
    requests: { cpu: 100m, memory: 256Mi }
  # Keeps two replicas on different nodes.
  affinity:
    podAntiAffinity:
      preferredDuringSchedulingIgnoredDuringExecution:
        - weight: 100
          podAffinityTerm:
            topologyKey: kubernetes.io/hostname
            labelSelector:
              matchLabels:
                app.kubernetes.io/component: erc1155
