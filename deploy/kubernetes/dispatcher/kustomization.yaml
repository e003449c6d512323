# Needs the Secrets "dispatcher" and "redis": see docs/deployment.md.
# `bases` and `patchesStrategicMerge` are deprecated, but kubectl 1.20 reads nothing newer.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: monp
bases: [../redis]
resources: [namespace.yaml, workload.yaml, network-policy.yaml]
patchesStrategicMerge: [redis-size.yaml]
configMapGenerator:
  - { name: dispatcher, files: [dispatcher.yaml] }
