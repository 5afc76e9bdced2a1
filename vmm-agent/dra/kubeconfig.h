/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads how to reach the API server, and as whom, from the kubelet's own kubeconfig. */
#ifndef DRA_KUBECONFIG_H
#define DRA_KUBECONFIG_H

#include "base/error.h"

enum pem { PEM_AUTHORITY, PEM_CERTIFICATE, PEM_KEY, NR_PEMS };

struct kubeconfig {
	char *server;
	char *token; /* or NULL */
	char *pems[NR_PEMS]; /* paths, or NULL */
	int fds[NR_PEMS]; /* of those that the kubeconfig itself contains; otherwise 0 */
};

/* With a NULL @path, the first that kubeadm, k3s or RKE2 has made. Release @config even if this fails. */
int kubeconfig_read(const char *path, struct kubeconfig *config, struct error *error);
void kubeconfig_release(struct kubeconfig *config);

#endif /* DRA_KUBECONFIG_H */
