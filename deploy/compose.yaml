# FireFly core, evmconnect, a development chain and this connector. See docs/deployment.md.
name: fftokens-erc1155

services:
  chain:
    # The version of the anvil that the tests use.
    image: ghcr.io/foundry-rs/foundry:v1.7.1
    entrypoint: [anvil, --host, 0.0.0.0, --block-base-fee-per-gas, '0']
    healthcheck:
      test: [CMD, cast, block-number]
      interval: 1s
      retries: 30

  evmconnect:
    image: ghcr.io/hyperledger/firefly-evmconnect:v1.4.0
    command: [-f, /config/evmconnect.yaml]
    volumes: [./evmconnect.yaml:/config/evmconnect.yaml:ro]
    depends_on:
      chain: { condition: service_healthy }

  tokens:
    build: ..
    environment:
      ETHCONNECT_URL: http://evmconnect:5008
      RPC_URL: http://chain:8545
      # This chain never forks, and makes no blocks while it is idle.
      RPC_CONFIRMATIONS: '0'
      STRICT_REQUESTS: 'true'
      # Where the first contract of anvil's first account lands.
      CONTRACT_ADDRESS: '0x5fbdb2315678afecb367f032d93f642f64180aa3'
    ports: [127.0.0.1:3000:3000]
    healthcheck:
      test: [CMD, curl, -fs, http://localhost:3000/api/v1/health/readiness]
      interval: 2s
      retries: 30
    depends_on: [evmconnect]

  deploy-sample:
    build: ..
    # Only root may read /root/contracts.
    user: root
    command:
      [node, /deploy-sample.mjs, http://evmconnect:5008, /root/contracts/ERC1155MixedFungible.json]
    volumes: [./deploy-sample.mjs:/deploy-sample.mjs:ro]
    depends_on:
      tokens: { condition: service_healthy }

  core:
    image: ghcr.io/hyperledger/firefly:v1.4.0
    # It can shut itself down, with exit code 0: see docs/reliability.md.
    restart: unless-stopped
    volumes: [./core.yaml:/etc/firefly/firefly.core.yml:ro]
    ports: [127.0.0.1:5000:5000]
    depends_on:
      deploy-sample: { condition: service_completed_successfully }
