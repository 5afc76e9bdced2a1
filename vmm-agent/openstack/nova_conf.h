/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads nova-compute's config files as oslo.config does. */
#ifndef OPENSTACK_NOVA_CONF_H
#define OPENSTACK_NOVA_CONF_H

#include "base/json.h"

/* An object of sections, each an object of strings, from the files that the host's config names. */
int nova_conf_read(json_object **conf, struct error *error);
/* A copy of a section, with "$name" and "$$" replaced. The caller releases it. */
json_object *nova_conf_section(json_object *conf, const char *name);
/* NULL if it is missing or empty. */
const char *nova_conf_get(json_object *section, const char *key);

#endif /* OPENSTACK_NOVA_CONF_H */
