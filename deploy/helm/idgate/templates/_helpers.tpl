{{/* Those that take a dictionary want "root", the chart's context, and "role": gateway or trust-sync. */}}

{{- define "idgate.name" -}}
{{- $release := .root.Release.Name -}}
{{- printf "%s-%s" (ternary $release (printf "%s-idgate" $release) (contains "idgate" $release) | trunc 52 | trimSuffix "-") .role -}}
{{- end -}}

{{- define "idgate.selector" -}}
app.kubernetes.io/name: idgate
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
app.kubernetes.io/component: {{ .role }}
{{- end -}}

{{- define "idgate.labels" -}}
{{ include "idgate.selector" . }}
app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .root.Release.Service }}
{{- end -}}

{{- define "idgate.metadata" -}}
name: {{ include "idgate.name" . }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- include "idgate.labels" . | nindent 2 }}
{{- end -}}
