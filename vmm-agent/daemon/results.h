/* SPDX-License-Identifier: GPL-2.0-only */
/* Writes the API's results. Nothing else in the agent reads or writes them. */
#ifndef DAEMON_RESULTS_H
#define DAEMON_RESULTS_H

#include "host/capacity.h"
#include "vms/admission.h"
#include "vms/listing.h"

/* After put_list(). */
void put_histograms(json_object *result, const struct schedule *schedule);
void put_status(json_object *result, const struct schedule *schedule);
/* "vms", and "tasks" for all that are no VM's. */
void put_list(json_object *result, const struct schedule *schedule);
/* As an entry of "vms". */
void put_listed_vm(json_object *entry, const struct listed_vm *vm, u64 slot_ns);
void put_capacity(json_object *result, const struct capacity *capacity);

/* Adds the admission's remarks to @notes. */
void put_admission(json_object *result, const struct admission *admission, struct notes *notes);
/* All but its tasks and "changed". */
void put_grant(json_object *result, const struct grant *grant);
void put_granted(json_object *entry, const struct granted *granted, u64 slot_ns);
void put_granted_list(json_object *result, const char *key, const struct grant *grant);

#endif /* DAEMON_RESULTS_H */
