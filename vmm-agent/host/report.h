/* SPDX-License-Identifier: GPL-2.0-only */
/* The schedule as JSON. */
#ifndef HOST_REPORT_H
#define HOST_REPORT_H

#include "device/device.h"

/* 0 for @id or @tid is written as null. */
void report_task(json_object *entry, const struct task *task, u64 slot_ns, u32 id, pid_t tid);
/* The slot at which a change begins, and how soon that is. */
void report_start(json_object *report, const struct schedule *schedule, u64 start);
/* The length of a core's cycle, which is nominal if it has none. */
void report_cycle(json_object *entry, const struct ssm_ioc_core *core);
/* A new entry in @vm's "vcpus" or "io". */
json_object *report_member(json_object *vm, u32 member);
/* "vms", and "tasks" for all that are no VM's. */
void report_list(const struct schedule *schedule, json_object *report);
/* Adds the entry of "vms" that has this name or UUID. Returns false if there is none. */
bool report_vm(const struct schedule *schedule, const char *id, json_object *report);
void report_status(const struct schedule *schedule, json_object *report);

#endif /* HOST_REPORT_H */
