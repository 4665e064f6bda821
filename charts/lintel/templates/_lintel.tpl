{{- define "lintel.name" -}}
{{- ternary .Release.Name (printf "%s-lintel" .Release.Name) (contains "lintel" .Release.Name) | trunc 40 | trimSuffix "-" -}}
{{- end }}

{{/* Cluster-wide objects, and those in watched namespaces, must not collide with another release's. */}}
{{- define "lintel.uniqueName" -}}
{{- include "lintel.name" . }}-{{ .Release.Namespace }}
{{- end }}

{{- define "lintel.selector" -}}
app.kubernetes.io/name: lintel
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "lintel.labels" -}}
{{ include "lintel.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end }}

{{/* Takes (list $ NAME-SUFFIX FURTHER-LABELS). */}}
{{- define "lintel.metadata" -}}
{{- $root := first . -}}
name: {{ include "lintel.name" $root }}{{ index . 1 }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- merge (include "lintel.labels" $root | fromYaml) (index . 2) | toYaml | nindent 2 }}
{{- end }}

{{/* Every flag of the pod: what the chart derives, under what config says. */}}
{{- define "lintel.flags" -}}
{{- $name := include "lintel.name" . }}
{{- $listeners := list }}
{{- range .Values.listeners }}
{{- $listeners = append $listeners (printf "%s=%s://:%d" .name .protocol (int .port)) }}
{{- end }}
{{- $flags := dict
  "http" (printf ":%d" (int .Values.ports.http))
  "https" (printf ":%d" (int .Values.ports.https))
  "admin" (printf ":%d" (int .Values.ports.admin))
  "listener" $listeners
  "ingressClass" (list .Values.ingressClass.name)
  "namespace" .Release.Namespace
  "leaseName" (printf "%s-leader" $name)
  "publishService" (printf "%s/%s" .Release.Namespace $name)
  "shutdownDelay" (printf "%ds" (int .Values.drain.delaySeconds))
  "drainTimeout" (printf "%ds" (int .Values.drain.timeoutSeconds)) }}
{{- if .Values.http3.enabled }}
{{- $_ := required "http3.enabled needs config.defaultCertificate" .Values.config.defaultCertificate }}
{{- $flags = merge $flags (dict "http3" $flags.https "http3AdvertisedPort" 443) }}
{{- end }}
{{- mergeOverwrite $flags .Values.config | toJson }}
{{- end }}

{{/* What the two containers have in common. Takes (list $ NAME). */}}
{{- define "lintel.container" -}}
{{- $root := first . }}
{{- $name := last . }}
{{- $own := get $root.Values $name }}
{{- $takes := get ($root.Files.Get "files/flags.json" | fromJson) $name -}}
name: {{ $name }}
image: {{ printf "%s:%s" $root.Values.image.repository ($root.Values.image.tag | default $root.Chart.AppVersion) | quote }}
imagePullPolicy: {{ $root.Values.image.pullPolicy }}
args:
  - {{ $name }}
  - --socket=/run/lintel/table.sock
  {{- range $flag, $value := include "lintel.flags" $root | fromJson }}
  {{- if has $flag $takes }}
  {{- $option := regexReplaceAll "([A-Z])" $flag "-${1}" | lower }}
  {{- if kindIs "bool" $value }}
  {{- if $value }}
  - --{{ $option }}
  {{- end }}
  {{- else }}
  {{- range ternary $value (list $value) (kindIs "slice" $value) }}
  - {{ printf "--%s=%s" $option (ternary . (toJson .) (kindIs "string" .)) | replace "$" "$$" | quote }}
  {{- end }}
  {{- end }}
  {{- end }}
  {{- end }}
{{- $env := $own.env }}
{{- range $flag, $reference := $root.Values.secretConfig }}
{{- if has $flag $takes }}
{{- $env = append $env (dict "name" (printf "LINTEL_%s" (snakecase $flag | upper)) "valueFrom" (dict "secretKeyRef" $reference)) }}
{{- end }}
{{- end }}
{{- with $env }}
env:
  {{- toYaml . | nindent 2 }}
{{- end }}
resources:
  {{- toYaml $own.resources | nindent 2 }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
volumeMounts:
  - name: socket
    mountPath: /run/lintel
  {{- if eq $name "controller" }}
  - name: api-access
    mountPath: /var/run/secrets/kubernetes.io/serviceaccount
    readOnly: true
  {{- end }}
  {{- with $own.volumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
