{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "lintel.metadata" (list . "" .Values.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "lintel.selector" . | nindent 6 }}
      app.kubernetes.io/component: internal
  endpoints:
    - port: admin
      interval: {{ quote .Values.serviceMonitor.interval }}
      {{- /* A route's namespace must not be replaced by Lintel's own. */}}
      honorLabels: true
{{- end }}
{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "lintel.metadata" (list . "" .Values.prometheusRule.labels) | nindent 2 }}
spec:
  {{- .Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .Values.dashboards.enabled }}
{{- range $path, $_ := .Files.Glob "files/dashboards/*.json" }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "lintel.metadata" (list $ (printf "-dashboard-%s" (base $path | trimSuffix ".json")) $.Values.dashboards.labels) | nindent 2 }}
data:
  lintel-{{ base $path }}: {{ $.Files.Get $path | quote }}
{{- end }}
{{- end }}
