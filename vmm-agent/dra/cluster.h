/* SPDX-License-Identifier: GPL-2.0-only */
/* Calls the cluster's API server, as the node. */
#ifndef DRA_CLUSTER_H
#define DRA_CLUSTER_H

#include <curl/curl.h>

#include "base/json.h"
#include "dra/bytes.h"
#include "dra/kubeconfig.h"

#define RESOURCE_API "/apis/resource.k8s.io/v1"
#define HTTP_NOT_FOUND 404
#define HTTP_CONFLICT 409

/* For one thread at a time. It connects when it is first used, and again after a failure. */
struct cluster {
	struct kubeconfig config;
	CURL *curl;
	size_t answer_limit; /* in bytes; 0 for the usual one */
	long status; /* of the last answer; 0 if there was none */
};

/* Under driver_lock. */
extern struct cluster shared_cluster;

/* A PATCH's @body is merged into the object. @body and @answer may be NULL. */
int cluster_call(struct cluster *cluster, const char *method, const char *path, json_object *body,
		 json_object **answer, struct error *error);
int cluster_call_in_protobuf(struct cluster *cluster, const char *method, const char *path,
			     const struct bytes *body, struct bytes *answer, struct error *error);
/* Hands each event of a watch to @handle, until that fails or the server ends the watch. */
int cluster_watch(struct cluster *cluster, const char *path,
		  int (*handle)(json_object *event, struct error *error), struct error *error);
/* Fills in the driver's node and its UID. */
int cluster_find_node(struct cluster *cluster, struct error *error);

#endif /* DRA_CLUSTER_H */
