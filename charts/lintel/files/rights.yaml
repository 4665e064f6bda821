# What the controller may do, by where. templates/rbac.yaml turns these into roles.
cluster:
  - { apiGroups: [networking.k8s.io], resources: [ingressclasses], verbs: [list, watch] }

watched:
  - { apiGroups: [networking.k8s.io], resources: [ingresses], verbs: [get, list, watch] }
  - { apiGroups: [networking.k8s.io], resources: [ingresses/status], verbs: [patch] }
  - { apiGroups: [lintel.dev], resources: [routes], verbs: [list, watch] }
  - { apiGroups: [lintel.dev], resources: [routes/status], verbs: [patch] }
  - { apiGroups: [discovery.k8s.io], resources: [endpointslices], verbs: [list, watch] }
  - { apiGroups: [""], resources: [services], verbs: [list, watch] }
  - { apiGroups: [""], resources: [secrets, configmaps], verbs: [get, list, watch] }
  - { apiGroups: [""], resources: [events], verbs: [get, create, patch] }
  {{- if .acme }}
  - { apiGroups: [""], resources: [secrets], verbs: [create, update] }
  {{- end }}
  {{- if .flags.scaleFromZero }}
  - { apiGroups: [apps], resources: [deployments/scale], verbs: [get, update] }
  {{- end }}

# RBAC cannot restrict create by name.
own:
  - { apiGroups: [coordination.k8s.io], resources: [leases], verbs: [create] }
  - { apiGroups: [coordination.k8s.io], resources: [leases], resourceNames: ["{{ .flags.leaseName }}"], verbs: [get, update] }
  - { apiGroups: [""], resources: [configmaps], verbs: [create] }
  - { apiGroups: [""], resources: [configmaps], resourceNames: ["{{ .flags.leaseName }}-hosts"], verbs: [list, watch, update] }
  {{- if or .acme .flags.scaleFromZero }}
  - { apiGroups: [coordination.k8s.io], resources: [leases], verbs: [list, patch, delete] }
  {{- end }}
  {{- if .acme }}
  - { apiGroups: [""], resources: [secrets], verbs: [create] }
  - { apiGroups: [""], resources: [secrets], resourceNames: ["{{ .flags.leaseName }}-acme-account"], verbs: [get] }
  {{- end }}
