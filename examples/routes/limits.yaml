apiVersion: lintel.dev/v1
kind: Route
metadata: { name: limits }
spec:
  hostnames: [limits.localhost]
  rules:
    - matches: [{ path: { value: /search } }]
      filters: [{ rateLimit: { requests: 3, period: 1h } }]
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /api } }]
      filters:
        - rateLimit:
            {
              requests: 2,
              period: 1h,
              by: header,
              header: X-Api-Key,
              algorithm: FixedWindow,
              status: 403,
              message: Out of quota,
              retryAfter: Date,
            }
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /report } }]
      filters: [{ concurrencyLimit: { requests: 2 } }]
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /upload } }]
      filters: [{ bodyLimit: { maxSize: 1Ki } }]
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /chat } }]
      filters: [{ webSocketLimit: { maxFrameSize: 1Ki, maxMessageSize: 2Ki } }]
      backendRefs: [{ name: app, port: 80 }]
