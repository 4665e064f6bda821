{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "lintel.metadata" (list . "" dict) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "lintel.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - port: http
        - port: https
        {{- if .Values.http3.enabled }}
        - { port: http3, protocol: UDP }
        {{- end }}
        {{- range .Values.service.tcpPorts }}
        - port: {{ . }}
        {{- end }}
        {{- range .Values.listeners }}
        - port: {{ quote .name }}
        {{- end }}
    - ports:
        - port: admin
      from: {{ .Values.networkPolicy.monitoringFrom | default (list (dict "namespaceSelector" dict)) | toJson }}
{{- end }}
