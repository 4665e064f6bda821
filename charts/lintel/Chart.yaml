apiVersion: v2
name: lintel
description: A Kubernetes ingress controller with its own data plane
type: application
version: 0.1.0
appVersion: 0.1.0
# The pod uses a preStop sleep.
kubeVersion: ">=1.30.0-0"
annotations:
  artifacthub.io/license: Apache-2.0
