/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A seeker is a task that was admitted for a thread which its program has yet to start. All that
 * is known of it is in its label, "seeks PID START FLAGS PATTERN", so it outlasts the agent. An empty
 * pattern stands for a thread that has asked for SCHED_FIFO or SCHED_RR.
 */
#ifndef HOST_SEEKERS_H
#define HOST_SEEKERS_H

#include "device/device.h"

#define MAX_SOUGHT_THREADS 256

/* From a request's "threads" and "rt_threads": one pattern for each task, or NULL for neither. */
int seekers_read(json_object *params, json_object **patterns, struct error *error);
/* Turns the binding of a process into one that waits for a thread of it, or of a descendant. */
void seeker_label(const char *pattern, struct ssm_ioc_binding *binding);
/* If @binding is a seeker's, says in @entry what it waits for. */
void seeker_describe(const struct ssm_ioc_binding *binding, json_object *entry);
bool seekers_exist(const struct schedule *schedule);
/*
 * Binds the threads that have appeared, and frees the tasks of programs that have ended. Returns
 * how soon to look again, or 0 if no seeker is left. From one thread only.
 */
u64 seekers_look(void);

#endif /* HOST_SEEKERS_H */
