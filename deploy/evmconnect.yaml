api: { address: 0.0.0.0, port: 5008 }
debug: { enabled: false }
persistence:
  type: leveldb
  leveldb: { path: /tmp/evmconnect }
connector:
  url: http://chain:8545
  blockPollingInterval: 200ms
  events:
    filterPollingInterval: 200ms
confirmations: { required: 0, fetchReceiptUponEntry: true, staleReceiptTimeout: 2s }
transactions:
  handler:
    name: simple
    simple: { interval: 1s, fixedGasPrice: '2000000000', gasOracle: { mode: fixed } }
