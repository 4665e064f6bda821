{{- define "lintel.podSpec" -}}
serviceAccountName: {{ include "lintel.name" . }}
{{- /* The data plane faces the internet, so the token is mounted in the controller alone. */}}
automountServiceAccountToken: false
enableServiceLinks: false
terminationGracePeriodSeconds: {{ add .Values.drain.delaySeconds .Values.drain.timeoutSeconds 5 }}
{{- with .Values.image.pullSecrets }}
imagePullSecrets: {{ toJson . }}
{{- end }}
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile:
    type: RuntimeDefault
{{- if and (eq .Values.kind "Deployment") .Values.pod.spreadOver }}
topologySpreadConstraints:
  {{- range .Values.pod.spreadOver }}
  - topologyKey: {{ quote . }}
    maxSkew: 1
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels:
        {{- include "lintel.selector" $ | nindent 8 }}
  {{- end }}
{{- end }}
containers:
  - {{ include "lintel.container" (list . "controller") | indent 4 | trim }}
    {{- if .Values.drain.delaySeconds }}
    {{- /* The proxy still accepts connections for this long, and needs current endpoints. */}}
    lifecycle:
      preStop:
        sleep:
          seconds: {{ .Values.drain.delaySeconds }}
    {{- end }}
  - {{ include "lintel.container" (list . "proxy") | indent 4 | trim }}
    ports:
      {{- range $name, $hostPort := dict "http" 80 "https" 443 }}
      - name: {{ $name }}
        containerPort: {{ get $.Values.ports $name }}
        {{- if $.Values.ports.onHost }}
        hostPort: {{ $hostPort }}
        {{- end }}
      {{- end }}
      {{- if .Values.http3.enabled }}
      - name: http3
        containerPort: {{ .Values.ports.https }}
        protocol: UDP
        {{- if .Values.ports.onHost }}
        hostPort: 443
        {{- end }}
      {{- end }}
      - name: admin
        containerPort: {{ .Values.ports.admin }}
      {{- range .Values.listeners }}
      - name: {{ quote .name }}
        containerPort: {{ .port }}
      {{- end }}
    readinessProbe:
      httpGet: { path: /readyz, port: admin }
      periodSeconds: 2
      timeoutSeconds: 2
      failureThreshold: 2
    livenessProbe:
      httpGet: { path: /healthz, port: admin }
      periodSeconds: 10
      timeoutSeconds: 5
      failureThreshold: 6
volumes:
  - name: socket
    emptyDir: { medium: Memory, sizeLimit: 1Mi }
  - name: api-access
    projected:
      sources:
        - serviceAccountToken: { path: token, expirationSeconds: 3600 }
        - configMap:
            name: kube-root-ca.crt
            items: [{ key: ca.crt, path: ca.crt }]
  {{- with .Values.pod.volumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
