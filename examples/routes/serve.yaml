apiVersion: lintel.dev/v1
kind: Route
metadata: { name: serve }
spec:
  hostnames: [serve.localhost]
  filters:
    - errorPage: { statuses: [404, 5xx], contentType: text/html, text: "<h1>Sorry: {status}</h1>" }
    - sseKeepAlive: { interval: 100ms }
    - compress: {}
  rules:
    - backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /orders } }]
      filters: [{ mirror: { backendRef: { name: next, port: 80 }, percent: 100 } }]
      backendRefs: [{ name: app, port: 80 }]
