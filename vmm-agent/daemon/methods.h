/* SPDX-License-Identifier: GPL-2.0-only */
/* The methods of the API. */
#ifndef DAEMON_METHODS_H
#define DAEMON_METHODS_H

#include <sys/types.h>

#include "base/json.h"

struct call {
	const struct method *method;
	json_object *params;
	pid_t peer;
	bool dry_run;
	json_object *result;
	struct error *error;
};

struct method {
	const char *name;
	int (*run)(struct call *call); /* NULL for "events", which the server answers itself */
	bool changes;
	const char *const *params;
};

/* Fills in @call but for its result and error. The call borrows from @request. */
int method_find(json_object *request, bool may_change, struct call *call, struct error *error);
/* It calls libvirt or may take long, so it must be made on the worker thread. */
bool method_may_wait(const struct call *call);
/* Returns the line to answer with. */
char *method_answer(struct call *call);

/* Reads and checks the "policy" parameter. */
int call_policy(const struct call *call, json_object **policy);

/* domain_methods.c, on the worker thread */
int method_add(struct call *call);
int method_update(struct call *call);
int method_remove(struct call *call);
int method_domain_status(struct call *call);
int method_domain_burst(struct call *call);

/* hook_methods.c, which must never wait for libvirt */
int method_hook_prepare(struct call *call);
int method_hook_started(struct call *call);
int method_hook_release(struct call *call);

/* hold_methods.c */
int method_reserve(struct call *call);
int method_commit(struct call *call);
int method_release(struct call *call);
/* Frees the holds that have expired, and will free the others when they do. */
void watch_holds(void);

/* thread_methods.c */
int method_run(struct call *call);
int method_submit(struct call *call);

#endif /* DAEMON_METHODS_H */
