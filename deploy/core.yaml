http: { address: 0.0.0.0, port: 5000, publicURL: 'http://127.0.0.1:5000' }
metrics: { enabled: false }
plugins:
  database:
    - name: database
      type: sqlite3
      sqlite3:
        url: /tmp/firefly.db?_busy_timeout=5000
        migrations: { auto: true }
  blockchain:
    - name: blockchain
      type: ethereum
      ethereum:
        ethconnect: { url: 'http://evmconnect:5008', topic: '0' }
  tokens:
    - name: erc1155
      type: fftokens
      fftokens: { url: 'http://tokens:3000' }
namespaces:
  default: default
  predefined:
    - name: default
      defaultKey: '0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266'
      plugins: [database, blockchain, erc1155]
      multiparty: { enabled: false }
