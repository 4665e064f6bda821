# The Services that the other examples forward to. Start any server on port 18080, then:
#   lintel run --dir examples/routes
apiVersion: v1
kind: List
items:
  - { apiVersion: v1, kind: Service, metadata: { name: app }, spec: { ports: [{ name: http, port: 80 }] } }
  - { apiVersion: v1, kind: Service, metadata: { name: next }, spec: { ports: [{ name: http, port: 80 }] } }
  - apiVersion: discovery.k8s.io/v1
    kind: EndpointSlice
    metadata: { name: app, labels: { kubernetes.io/service-name: app } }
    addressType: IPv4
    ports: [{ name: http, port: 18080 }]
    endpoints: [{ addresses: [127.0.0.1] }]
  - apiVersion: discovery.k8s.io/v1
    kind: EndpointSlice
    metadata: { name: next, labels: { kubernetes.io/service-name: next } }
    addressType: IPv4
    ports: [{ name: http, port: 18081 }]
    endpoints: [{ addresses: [127.0.0.1] }]
