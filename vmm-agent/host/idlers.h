/* SPDX-License-Identifier: GPL-2.0-only */
/* Notices a program whose first thread has the slots while another thread does the work. */
#ifndef HOST_IDLERS_H
#define HOST_IDLERS_H

#include "device/device.h"

/* From the agent's main thread, about once a second. */
void idlers_check(const struct schedule *schedule);
/* If the task's thread is such an idler, puts a "warning" into @entry. From any thread. */
void idlers_describe(u32 task_id, json_object *entry);

#endif /* HOST_IDLERS_H */
