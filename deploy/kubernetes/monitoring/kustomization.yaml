# The alert rules, as a ConfigMap for Prometheus to mount.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
generatorOptions: { disableNameSuffixHash: true }
configMapGenerator:
  - { name: monp-alerts, files: [alerts.yaml] }
