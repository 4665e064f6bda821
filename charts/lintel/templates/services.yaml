apiVersion: v1
kind: Service
metadata:
  {{- include "lintel.metadata" (list . "" dict) | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  {{- with .Values.service.spec }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
  selector:
    {{- include "lintel.selector" . | nindent 4 }}
  ports:
    - { name: http, port: 80, targetPort: http }
    - { name: https, port: 443, targetPort: https }
    {{- if .Values.http3.enabled }}
    - { name: http3, port: 443, targetPort: http3, protocol: UDP }
    {{- end }}
    {{- range .Values.listeners }}
    {{- if .servicePort }}
    - { name: {{ quote .name }}, port: {{ .servicePort }}, targetPort: {{ quote .name }} }
    {{- end }}
    {{- end }}
    {{- range .Values.service.tcpPorts }}
    - { name: tcp-{{ . }}, port: {{ . }} }
    {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "lintel.metadata" (list . "-internal" (dict "app.kubernetes.io/component" "internal")) | nindent 2 }}
spec:
  selector:
    {{- include "lintel.selector" . | nindent 4 }}
  ports:
    - { name: admin, port: {{ .Values.ports.admin }}, targetPort: admin }
    {{- range .Values.listeners }}
    - { name: {{ quote .name }}, port: {{ .port }}, targetPort: {{ quote .name }} }
    {{- end }}
