apiVersion: apps/v1
kind: {{ .Values.kind }}
metadata:
  {{- include "lintel.metadata" (list . "" dict) | nindent 2 }}
spec:
  {{- if eq .Values.kind "Deployment" }}
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicas }}
  {{- end }}
  {{- if not .Values.ports.onHost }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  {{- end }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "lintel.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "lintel.labels" . | fromYaml) .Values.pod.labels | toYaml | nindent 8 }}
      annotations:
        {{- mergeOverwrite (dict "kubectl.kubernetes.io/default-container" "proxy") .Values.pod.annotations | toYaml | nindent 8 }}
    spec:
      {{- mergeOverwrite (include "lintel.podSpec" . | fromYaml) .Values.pod.spec | toYaml | nindent 6 }}
