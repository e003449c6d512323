# The same relay with a second interface on the radios' network, in place of the host's. Needs Multus and Whereabouts.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: monp-north-ridge
bases: [../relay]
resources: [radios.yaml]
patchesStrategicMerge: [off-host.yaml]
