# The same relay with a second interface on the radios' network, in place of the host's. Needs Multus and Whereabouts.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: monp-north-ridge
resources: [../relay, radios.yaml]
patches: [{ path: off-host.yaml }, { path: namespace.yaml }, { path: network-policy.yaml }]
