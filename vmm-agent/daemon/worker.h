/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The agent's two threads. The worker makes every call to libvirt, so that the event
 * loop is always free to answer libvirt's hook.
 */
#ifndef DAEMON_WORKER_H
#define DAEMON_WORKER_H

#include <systemd/sd-event.h>

#include "base/error.h"

int worker_start(sd_event *loop, struct error *error);

/* From any thread. Each queue is worked off in order. */
void worker_post(void (*function)(void *argument), void *argument);
/* Copies @text. Does nothing if the same call is waiting already. */
void worker_post_once(void (*function)(const char *text), const char *text);
void loop_post(void (*function)(void *argument), void *argument);

#endif /* DAEMON_WORKER_H */
