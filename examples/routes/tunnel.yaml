# curl --proxytunnel --proxy localhost:8080 --proxy-user ada:sesame http://tunnel.localhost:5432/
apiVersion: lintel.dev/v1
kind: Route
metadata: { name: tunnel }
spec:
  hostnames: [tunnel.localhost]
  rules:
    - connectPorts: [5432]
      filters: [{ basicAuth: { secretRef: { name: tunnel-users } } }]
      backendRefs: [{ name: app, port: 80 }]
---
apiVersion: v1
kind: Secret
metadata: { name: tunnel-users }
stringData:
  auth: "ada:{SHA}CEo1Ae3vaEXy8eQZjsOiuBz1xrw="
