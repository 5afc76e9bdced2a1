/* SPDX-License-Identifier: GPL-2.0-only */
/* One exchange of JSON with a service of OpenStack. */
#ifndef OPENSTACK_HTTP_H
#define OPENSTACK_HTTP_H

#include "base/json.h"

#define HTTP_UNAUTHORIZED 401

struct request {
	const char *method;
	const char *url;
	const char *token; /* or NULL */
	const char *version; /* as in "placement 1.28", or NULL */
	json_object *body; /* or NULL */
	json_object *settings; /* a section of Nova's config, for what it says about TLS */
};

struct response {
	long status; /* 0 if there was no answer */
	json_object *body; /* NULL if it was empty */
	char *token; /* that Keystone has issued */
};

#define RESPONSE(name) struct response name CLEANUP(response_release) = { 0 }

/* Fails unless the status is one of success. Waits for a limited time. */
int http_exchange(const struct request *request, struct response *response, struct error *error);
void response_release(struct response *response);

#endif /* OPENSTACK_HTTP_H */
