apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "lintel.metadata" (list . "" dict) | nindent 2 }}
automountServiceAccountToken: false
{{- if .Values.rbac.create }}
{{- $flags := include "lintel.flags" . | fromJson }}
{{- $acme := and $flags.acmeEmail $flags.acmeAgreeTos }}
{{- $scoped := $flags.watchNamespace | default list }}
{{- $rights := tpl (.Files.Get "files/rights.yaml") (merge (dict "flags" $flags "acme" $acme) .) | fromYaml }}

{{- /* The rules for each namespace, with "" for the cluster. */}}
{{- $grants := dict }}
{{- $wanted := list (list .Release.Namespace $rights.own) }}
{{- if or (not $scoped) .Values.rbac.readIngressClasses }}
{{- $wanted = append $wanted (list "" $rights.cluster) }}
{{- end }}
{{- range $scoped | default (list "") }}
{{- $wanted = append $wanted (list . $rights.watched) }}
{{- end }}
{{- range $flag, $resource := dict "publishService" "services" "defaultCertificate" "secrets" "nginxConfigmap" "configmaps" "nginxTcpServices" "configmaps" }}
{{- $reference := get $flags $flag }}
{{- if and $scoped $reference }}
{{- $rule := dict "apiGroups" (list "") "resources" (list $resource) "resourceNames" (list (base $reference)) "verbs" (list "get" "list" "watch") }}
{{- $wanted = append $wanted (list (dir $reference) (list $rule)) }}
{{- end }}
{{- end }}
{{- range $wanted }}
{{- $_ := set $grants (first .) (concat (get $grants (first .) | default list) (last .)) }}
{{- end }}

{{- range $namespace, $rules := $grants }}
{{- $kind := ternary "ClusterRole" "Role" (empty $namespace) }}
{{- $metadata := dict "name" (include "lintel.uniqueName" $) "labels" (include "lintel.labels" $ | fromYaml) }}
{{- if $namespace }}
{{- $_ := set $metadata "namespace" $namespace }}
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  {{- toYaml $metadata | nindent 2 }}
rules:
  {{- toYaml $rules | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  {{- toYaml $metadata | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $metadata.name }} }
subjects:
  - { kind: ServiceAccount, name: {{ include "lintel.name" $ }}, namespace: {{ quote $.Release.Namespace }} }
{{- end }}
{{- end }}
