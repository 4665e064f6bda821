apiVersion: lintel.dev/v1
kind: Route
metadata: { name: protect }
spec:
  hostnames: [protect.localhost]
  filters:
    - userAgentFilter: { deny: [badbot, "^scraper/"] }
    - cors: { allowOrigins: ["https://*.example.com"], allowCredentials: true, exposeHeaders: [X-Total], maxAge: 10m }
  rules:
    - backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /internal } }]
      filters: [{ ipFilter: { allow: [127.0.0.0/24], deny: [127.0.0.9] } }]
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /admin } }]
      filters:
        - when: { path: { value: /admin/public }, negate: true }
          basicAuth: { secretRef: { name: users }, userHeader: X-User }
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /api } }]
      filters:
        - jwt:
            secretRef: { name: signing }
            issuer: https://login.example.com
            audiences: [api]
            claimsToHeaders: { sub: X-User, groups: X-Groups }
      backendRefs: [{ name: app, port: 80 }]
    - matches: [{ path: { value: /portal } }]
      filters:
        - forwardAuth:
            url: http://127.0.0.1:18081/oauth2/auth
            signInUrl: https://login.example.com/oauth2/start
            responseHeaders: [X-Auth-Request-User, Remote-Groups]
      backendRefs: [{ name: app, port: 80 }]
---
apiVersion: v1
kind: Secret
metadata: { name: users }
stringData:
  # The password is "password".
  auth: "demo:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g="
---
apiVersion: v1
kind: Secret
metadata: { name: signing }
stringData:
  key: an example key, not for real use
