# A Route and an Ingress for the same Service. Edit this file while Lintel runs.
apiVersion: lintel.dev/v1
kind: Route
metadata:
  name: hello
spec:
  hostnames: [hello.localhost, localhost]
  rules:
    - backendRefs:
        - { name: hello, port: 80 }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: hello
spec:
  rules:
    - host: ingress.localhost
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: { name: hello, port: { name: http } }
---
apiVersion: v1
kind: Service
metadata:
  name: hello
spec:
  ports:
    - { name: http, port: 80 }
---
# In a cluster, Kubernetes writes this object from the Service's pods.
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: hello
  labels:
    kubernetes.io/service-name: hello
addressType: IPv4
ports:
  - { name: http, port: 18080 }
endpoints:
  - addresses: [127.0.0.1]
