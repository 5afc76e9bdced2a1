/* SPDX-License-Identifier: GPL-2.0-only */
/* What a reader of a report needs to know of the host that it was made on. */
#ifndef VERIFY_HOST_FACTS_H
#define VERIFY_HOST_FACTS_H

#include "base/json.h"

/* Adds "schedule", "kernel" and "hardware", which hold only text. */
void host_facts_put(json_object *report, json_object *status);

#endif /* VERIFY_HOST_FACTS_H */
