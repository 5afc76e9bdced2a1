/* SPDX-License-Identifier: GPL-2.0-only */
/* What all parts of the driver share: its names, its lock and its log. */
#ifndef DRA_DRIVER_H
#define DRA_DRIVER_H

#include <pthread.h>

#include "base/json.h"

#define DRIVER "slots.tt-vm"
#define DEVICE_CLASS "tt-vm"
#define CAPACITY "millicores"
#define DEVICE_PREFIX "core-"
/* The scheduler binds a pod to the node at the first, and tries elsewhere at the second. */
#define CONDITION_HELD "SlotsHeld"
#define CONDITION_REFUSED "SlotsRefused"

/* Set before there are threads. */
extern struct driver {
	const char *kubeconfig; /* NULL for the kubelet's, wherever that is found */
	const char *kubelet_folder;
	const char *runtime_socket; /* NULL for containerd's usual ones */
	char *program;
	char *node;
	char *node_uid;
} driver;

/* For the ledger, the closures and the changes that are asked of the agent. */
extern pthread_mutex_t driver_lock;

void driver_log(const char *format, ...) PRINTF_LIKE(1, 2);
/* For what is tried again and again: logs @error only if it differs from *@last. NULL ends that. */
void driver_log_change(char **last, const struct error *error);
/* From any thread. Makes driver_await_news() return. */
void driver_wake(void);
void driver_await_news(int most_seconds);
int driver_start_thread(void *(*run)(void *context), void *context, struct error *error);

#endif /* DRA_DRIVER_H */
