apiVersion: v1
kind: Namespace
metadata:
  name: lintel
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: lintel
  namespace: lintel
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: lintel
rules:
  - { apiGroups: [networking.k8s.io], resources: [ingressclasses], verbs: [list, watch] }
  - { apiGroups: [networking.k8s.io], resources: [ingresses], verbs: [get, list, watch] }
  - { apiGroups: [networking.k8s.io], resources: [ingresses/status], verbs: [patch] }
  - { apiGroups: [lintel.dev], resources: [routes], verbs: [list, watch] }
  - { apiGroups: [lintel.dev], resources: [routes/status], verbs: [patch] }
  - { apiGroups: [discovery.k8s.io], resources: [endpointslices], verbs: [list, watch] }
  - { apiGroups: [""], resources: [services], verbs: [list, watch] }
  - { apiGroups: [""], resources: [secrets, configmaps], verbs: [get, list, watch] }
  - { apiGroups: [""], resources: [events], verbs: [get, create, patch] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: lintel
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: lintel }
subjects:
  - { kind: ServiceAccount, name: lintel, namespace: lintel }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: lintel-leader
  namespace: lintel
rules:
  - { apiGroups: [coordination.k8s.io], resources: [leases], verbs: [get, create, update] }
  - { apiGroups: [""], resources: [configmaps], verbs: [list, watch, create, update] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: lintel-leader
  namespace: lintel
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: lintel-leader }
subjects:
  - { kind: ServiceAccount, name: lintel, namespace: lintel }
