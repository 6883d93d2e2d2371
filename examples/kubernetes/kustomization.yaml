# Spotband on a Redis that you provide. docs/kubernetes.md says how to make its Secret.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: spotband
resources:
  - server.yaml
  - audit.yaml
  - backup.yaml
images:
  - name: spotband
    newName: registry.example.com/spotband # where you pushed the image of the Dockerfile
    newTag: your-tag
