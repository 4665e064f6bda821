apiVersion: lintel.dev/v1
kind: Route
metadata: { name: plugins }
spec:
  hostnames: [plugins.localhost]
  rules:
    - matches: [{ predicates: [{ name: min-version, config: { version: 2 } }] }]
      filters: [{ plugin: { name: api-key, config: { keys: [sesame] } } }]
      respond: { text: "new API\n" }
    - respond: { text: "old API\n" }
