apiVersion: lintel.dev/v1
kind: Route
metadata: { name: change }
spec:
  hostnames: [change.localhost]
  filters:
    - requestHeaders:
        remove: [X-Debug]
        set: { X-Client: "{client_ip}", X-Api-Key: "Key {secret.upstream/token}" }
        add: { X-Trail: "{host}{path} {request_id} {uuid}" }
    - responseHeaders: { set: { X-Frame-Options: DENY }, remove: [Server] }
    - when: { statuses: [2xx], responseHeaders: [{ name: Content-Type, value: application/json }] }
      responseHeaders: { add: { Cache-Control: private } }
  rules:
    - matches: [{ path: { value: /api } }]
      filters: [{ rewrite: { replacePrefix: /v2, host: api.internal } }]
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { type: Template, value: "/users/{id}" } }]
      filters: [{ rewrite: { path: "/people/{header.X-Team}/card?id={id}&{query}" } }]
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /img } }]
      filters: [{ rewrite: { regex: '/img/(.+)\.jpeg', path: "/images/{1}.jpg" } }]
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /ping } }]
      filters:
        - requestBody: { json: { from: "{header.X-Name}" } }
        - when: { methods: [DELETE] }
          responseBody: { text: done }
      backendRefs: [{ name: app, port: 80 }]
---
apiVersion: v1
kind: Secret
metadata: { name: upstream }
stringData:
  token: |
    example-token
