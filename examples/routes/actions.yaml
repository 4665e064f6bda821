apiVersion: lintel.dev/v1
kind: Route
metadata: { name: actions }
spec:
  hostnames: [actions.localhost]
  rules:
    - name: canary
      backendRefs:
        - { name: app, port: 80, weight: 3 }
        - name: next
          port: 80
          filters: [{ responseHeaders: { set: { X-Canary: "true" } } }]
    - matches: [{ path: { type: Template, value: "/blog/{year}/{slug}" } }]
      redirect: { status: 301, scheme: https, host: "{year}.blog.example.com", path: "/posts/{slug}" }
    - matches: [{ path: { value: /old } }]
      redirect: { replacePrefix: / }
    - matches: [{ path: { type: Exact, value: /version } }]
      respond:
        headers: { Cache-Control: no-store }
        json: { version: 3, agent: "{header.User-Agent}", literal: "{{name}}" }
    - matches: [{ path: { type: Exact, value: /hello } }]
      respond: { status: 203, contentType: text/html, text: "<p>Hello, {header.X-Name}</p>" }
    - matches: [{ path: { value: /app } }]
      static: { configMapName: site, fallback: index.html, maxAge: 1h }
---
apiVersion: v1
kind: ConfigMap
metadata: { name: site }
data:
  index.html: <h1>The app</h1>
  app.js: console.log("0123456789");
