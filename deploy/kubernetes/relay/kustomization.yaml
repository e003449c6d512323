# A relay and its standby, on two nodes labelled monp-scene=north-ridge. Needs the Secrets "relay" and "redis".
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: monp-north-ridge
resources: [../redis, namespace.yaml, workload.yaml, network-policy.yaml]
patches: [{ path: redis-placement.yaml }, { path: redis-service.yaml }]
configMapGenerator:
  - { name: relay, files: [relay.yaml] }
