/* SPDX-License-Identifier: GPL-2.0-only */
/* Notices a program whose first thread has the slots while another thread does the work. */
#ifndef WATCHING_IDLE_THREADS_H
#define WATCHING_IDLE_THREADS_H

#include "device/device.h"

/* From the agent's main thread, about once a second. */
void idle_threads_check(const struct schedule *schedule);
/* A copy of what was noticed of this task, or NULL. From any thread. */
char *idle_threads_warning(u32 task_id);

#endif /* WATCHING_IDLE_THREADS_H */
