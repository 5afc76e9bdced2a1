/* SPDX-License-Identifier: GPL-2.0-only */
/* What had a task's core in its place, summed up for a notice. */
#ifndef WATCHING_CULPRITS_H
#define WATCHING_CULPRITS_H

#include "base/json.h"
#include "ssm/core/shim.h"
#include "ssm/include/ssm_ioctl.h"

/* The greatest first, and the unused last. */
struct culprits {
	struct ssm_ioc_culprit each[SSM_CULPRITS];
};

void culprits_add(struct culprits *culprits, const struct ssm_ioc_culprit *culprit);
bool culprit_is_timer(const struct ssm_ioc_culprit *culprit);
void culprits_put(json_object *details, const struct culprits *culprits);
/* "; it lost 3ms to ...", or "" if there is none. */
char *culprits_text(const struct culprits *culprits);

#endif /* WATCHING_CULPRITS_H */
