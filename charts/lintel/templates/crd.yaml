{{- /* Helm never upgrades what is in crds/, so this is a template. Deleting it would delete every Route. */}}
{{- if .Values.crd.install }}
{{- $crd := .Files.Get "files/crd.json" | fromJson }}
{{- $_ := set $crd.metadata "annotations" (dict "helm.sh/resource-policy" "keep") }}
{{ toYaml $crd }}
{{- end }}
