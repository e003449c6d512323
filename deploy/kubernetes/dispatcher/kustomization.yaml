# Needs the Secrets "dispatcher" and "redis": see docs/how-to/run-in-containers.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: monp
resources: [../redis, namespace.yaml, workload.yaml, network-policy.yaml]
patches: [{ path: redis-size.yaml }]
configMapGenerator:
  - { name: dispatcher, files: [dispatcher.yaml] }
