"""The pods and claims that tests give to Kubernetes."""

from control_plane import RESOURCES
from kubernetes_node import IMAGE

PODS = "/api/v1/namespaces/default/pods"
CLAIMS = f"{RESOURCES}/namespaces/default/resourceclaims"


def config(policy):
    return [{"opaque": {"driver": "slots.tt-vm", "parameters": policy}}] if policy else []


def devices(millicores, policy, classes=("tt-vm",)):
    capacity = {"requests": {"millicores": millicores}}
    requests = [{"name": name, "exactly": {"deviceClassName": name, "capacity": capacity}}
                for name in classes]
    return {"devices": {"requests": requests, "config": config(policy)}}


def template_of(cluster, spec):
    return cluster.call("POST", f"{RESOURCES}/namespaces/default/resourceclaimtemplates", {
        "metadata": {"generateName": "time-"}, "spec": {"spec": spec}})["metadata"]["name"]


def template(cluster, millicores, policy):
    return template_of(cluster, devices(millicores, policy))


def create_pod(cluster, name, template=None, command=("spin",), annotations={}, container={},
               **spec):
    container = {"name": "control", "image": IMAGE, "command": command,
                 "volumeMounts": [{"name": "usr", "mountPath": "/usr", "readOnly": True}],
                 **container}
    if template:
        spec["resourceClaims"] = [{"name": "time", "resourceClaimTemplateName": template}]
        container["resources"] = {"claims": [{"name": "time"}]}
    cluster.call("POST", PODS, {
        "metadata": {"name": name, "annotations": annotations},
        "spec": {"hostNetwork": True, "terminationGracePeriodSeconds": 1, "containers": [container],
                 "volumes": [{"name": "usr", "hostPath": {"path": "/usr"}}], **spec}})
