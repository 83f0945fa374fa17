# For FireFly's Helm chart, on top of your own values. The chart has no value for RPC_URL and
# our other settings, so docs/deployment.md sets those on its Deployment afterwards.
#
# contractAddress and ethconnectTopic are left out, since they would replace those of your release.
erc1155:
  enabled: true
  image:
    repository: example.com/fftokens-erc1155
    tag: 1.0.0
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
