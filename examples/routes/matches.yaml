apiVersion: lintel.dev/v1
kind: Route
metadata: { name: matches }
spec:
  hostnames: [matches.localhost]
  methodNotAllowed: true
  rules:
    - matches: [{ path: { type: Exact, value: /items/new } }]
      respond: { text: the form }
    - matches: [{ path: { type: Template, value: "/items/{id}" }, methods: [GET, HEAD] }]
      respond: { text: "item {id}" }
    - matches: [{ path: { type: Template, value: "/files/{name...}" }, notMethods: [DELETE] }]
      respond: { text: "file {name}" }
    - matches: [{ path: { type: RegularExpression, value: '/v(?P<version>\d+)/(.*)' } }]
      respond: { text: "version {version} of {2}" }
    - matches:
        - path: { value: /who }
          headers:
            - { name: X-Tenant, type: RegularExpression, value: blue|green }
            - { name: X-Debug, negate: true }
      respond: { text: a tenant }
    - matches:
        - { path: { value: /who }, queryParams: [{ name: beta, value: "yes please" }] }
        - { path: { value: /who }, cookies: [{ name: beta }] }
      respond: { text: a tester }
    - matches: [{ path: { value: /who }, scheme: https, clientCidrs: [127.0.0.0/8], notClientCidrs: [127.0.0.9] }]
      respond: { text: a neighbour }
    - matches: [{ path: { value: /who } }]
      respond: { text: anyone }
