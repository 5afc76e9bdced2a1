/* SPDX-License-Identifier: GPL-2.0-only */
/* What tt-vm calls its things in a cluster. Running clusters have these names, so they must stay. */
#ifndef PACEMAKER_NAMES_H
#define PACEMAKER_NAMES_H

/* The cloned resource that answers for each node. */
#define CHECKER "tt-vm"
/* With a resource's ID after it, the node attribute that holds the node's answer. */
#define ANSWER_PREFIX "tt-vm-"
/* A resource's meta attribute: the node on which it last ran, if it has ever had a policy. */
#define LAST_NODE "tt-vm-node"
/* The type of the resources that are VMs, whoever provides it. */
#define VM_TYPE "VirtualDomain"
/* A rule that names a type must name its provider too, so the defaults reach only these. */
#define USUAL_PROVIDER "heartbeat"
#define SEAPATH_PROVIDER "seapath"
/* In memory. Not in the agent's own folder, which may go when the agent stops. */
#define CHECKER_FOLDER "/run/tt-vm-pacemaker"

#endif /* PACEMAKER_NAMES_H */
