/* SPDX-License-Identifier: GPL-2.0-only */
/* Calls OpenStack's services as nova-compute does, with the account in its [placement] section. */
#ifndef OPENSTACK_CLOUD_H
#define OPENSTACK_CLOUD_H

#include "base/json.h"

enum service { NOVA, PLACEMENT };

struct cloud {
	json_object *conf;
	json_object *settings; /* [placement] */
	json_object *account; /* the same, or the section that its auth_section names */
	char *token; /* NULL until the first call */
	json_object *catalog;
};

#define CLOUD(name) struct cloud name CLEANUP(cloud_close) = { 0 }

/* Only reads Nova's config. @cloud must be closed even if this fails. */
int cloud_open(struct cloud *cloud, struct error *error);
void cloud_close(struct cloud *cloud);

/* The caller releases *@answer. */
int cloud_get(struct cloud *cloud, enum service service, json_object **answer, struct error *error,
	      const char *path_format, ...) PRINTF_LIKE(5, 6);
/* @body may be NULL. */
int cloud_put(struct cloud *cloud, enum service service, json_object *body, struct error *error,
	      const char *path_format, ...) PRINTF_LIKE(5, 6);

#endif /* OPENSTACK_CLOUD_H */
