# All that a cluster needs for tt-vm's driver. The driver logs in as its node, which may already
# publish that node's ResourceSlices, write events and evict its own pods.
apiVersion: resource.k8s.io/v1
kind: DeviceClass
metadata:
  name: tt-vm
spec:
  selectors:
    - cel:
        expression: device.driver == "slots.tt-vm"
---
# A node has to answer a claim before the claim's pod is its own.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: tt-vm-dra
rules:
  - apiGroups: [resource.k8s.io]
    resources: [resourceclaims]
    verbs: [get, list, watch]
  - apiGroups: [resource.k8s.io]
    resources: [resourceclaims/status]
    verbs: [update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: tt-vm-dra
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: tt-vm-dra}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: "system:nodes"}
---
# RBAC cannot keep a node to the entries of its own cores, so this does.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: tt-vm-dra
spec:
  matchConstraints:
    resourceRules:
      - apiGroups: [resource.k8s.io]
        apiVersions: [v1]
        operations: [UPDATE]
        resources: [resourceclaims/status]
  matchConditions:
    - name: by-a-node
      expression: request.userInfo.username.startsWith("system:node:")
  variables:
    - name: own_pools
      expression: request.userInfo.username.substring(size("system:node:")) + "/"
  validations:
    - message: a node may change only the status of its own TT cores
      expression: >-
        object.status.?allocation == oldObject.status.?allocation &&
        object.status.?reservedFor == oldObject.status.?reservedFor &&
        object.status.?devices.orValue([])
          .filter(d, d.driver != "slots.tt-vm" || !d.pool.startsWith(variables.own_pools)) ==
        oldObject.status.?devices.orValue([])
          .filter(d, d.driver != "slots.tt-vm" || !d.pool.startsWith(variables.own_pools))
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: tt-vm-dra
spec:
  policyName: tt-vm-dra
  validationActions: [Deny]
---
# The scheduler of Kubernetes 1.34 crashes when one request asks for several shared devices.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: tt-vm-requests
spec:
  matchConstraints:
    resourceRules:
      - apiGroups: [resource.k8s.io]
        apiVersions: [v1]
        operations: [CREATE]
        resources: [resourceclaims, resourceclaimtemplates]
  variables:
    - name: spec
      expression: 'has(dyn(object.spec).spec) ? dyn(object.spec).spec : dyn(object.spec)'
  validations:
    - message: >-
        a request for tt-vm is for one thread, so it takes no count; name a VM's requests vcpu0,
        vcpu1 and so on, and those of a program thread0, thread1 and so on
      expression: >-
        variables.spec.?devices.requests.orValue([]).all(request,
          (has(request.exactly) ? dyn([request.exactly]) : request.?firstAvailable.orValue([]))
            .all(each, each.deviceClassName != "tt-vm" || each.?count.orValue(0) == 1))
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: tt-vm-requests
spec:
  policyName: tt-vm-requests
  validationActions: [Deny]
