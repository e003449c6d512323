# One Redis with a volume. The dispatcher and each relay have their own, in their own namespace.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [redis.yaml]
