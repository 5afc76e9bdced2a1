/* SPDX-License-Identifier: GPL-2.0-only */
/* Finds the one cause behind an errno of /dev/ssm, and says what to do about it. */
#ifndef DEVICE_FAILURE_H
#define DEVICE_FAILURE_H

#include <sys/types.h>

#include "device/device.h"

/* A bound agent would answer only in its slots, and could park with the host's lock. */
int failure_check_not_own(pid_t tid, struct error *error);
/* Fails with the reason if the module would not bind this thread now. */
int failure_check_thread(pid_t tid, struct error *error);
int failure_check_thread_in(const struct schedule *schedule, pid_t tid, struct error *error);
/* For a call that named no thread, or none that is at fault. Returns 0 for no errno. */
int failure_explain(int cause, const char *action, struct error *error);

#endif /* DEVICE_FAILURE_H */
