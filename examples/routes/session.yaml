# redis-cli set session:42 '{"credentials": "ada:sesame"}'
apiVersion: lintel.dev/v1
kind: Route
metadata: { name: session }
spec:
  hostnames: [session.localhost]
  rules:
    - filters:
        - session:
            cookie: { name: sid, secretRef: { name: sessions } }
            redisRef: { name: sessions }
            keyPrefix: "session:"
      backendRefs: [{ name: app, port: 80 }]
---
apiVersion: v1
kind: Secret
metadata: { name: sessions }
stringData:
  key: an example key, which signs the cookies
  url: redis://127.0.0.1:6379
