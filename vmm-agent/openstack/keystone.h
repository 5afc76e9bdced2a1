/* SPDX-License-Identifier: GPL-2.0-only */
/* Keystone issues a token for an account, with a catalog of where the other services are. */
#ifndef OPENSTACK_KEYSTONE_H
#define OPENSTACK_KEYSTONE_H

#include "base/json.h"

/* @account and @settings are sections of Nova's config. The caller releases the results. */
int keystone_log_in(json_object *account, json_object *settings, char **token,
		    json_object **catalog, struct error *error);
/* In the region and on the interfaces that @settings name. NULL on an error. */
const char *keystone_find_endpoint(json_object *catalog, const char *type, json_object *settings,
				   struct error *error);
/* Without any slashes at its end. */
int url_length(const char *url);

#endif /* OPENSTACK_KEYSTONE_H */
