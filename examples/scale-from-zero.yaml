# Needs a cluster, and the Helm value config.scaleFromZero: true.
apiVersion: lintel.dev/v1
kind: Route
metadata: { name: preview }
spec:
  hostnames: [preview.localhost]
  rules:
    - backendRefs: [{ name: preview, port: 80 }]
      upstream:
        scaleFromZero: { deployment: preview, replicas: 2, idleAfter: 15m, maxWait: 60s, maxHeld: 100 }
