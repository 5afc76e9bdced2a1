/* SPDX-License-Identifier: GPL-2.0-only */
/* The methods of the API. */
#ifndef DAEMON_METHODS_H
#define DAEMON_METHODS_H

#include "daemon/caller.h"
#include "model/policy.h"

struct domain;
struct program_request;

struct call {
	const struct method *method;
	json_object *params;
	struct caller caller;
	bool on_loop; /* so it must not call libvirt */
	bool dry_run;
	json_object *result;
	struct notes *notes;
	struct error *error;
};

struct method {
	const char *name;
	int (*run)(struct call *call); /* NULL for "events", which the server answers itself */
	bool changes;
	const char *const *params;
};

/* Fills in @call but for its caller, result and error. The call borrows from @request. */
int method_find(json_object *request, struct call *call, struct error *error);
/* The lane for a call that needs libvirt or a disk, or may take long. NULL if the main loop can make it. */
const char *method_lane(const struct call *call);
/* In a lane. The name of the domain that the call has named by its ID or UUID, or NULL. */
char *method_true_lane(const struct call *call);
/* Returns the line to answer with. */
char *method_answer(struct call *call);

/* Reads the "policy" parameter. If @keys is not NULL, it may have no others. */
int call_policy(const struct call *call, const char *const *keys, struct policy **policy);

#define PARAMS(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define KEYS_OF_A_JOB PARAMS("budget", "deadline", "cores")

/* policy_methods.c, in the domain's lane */
int method_add(struct call *call);
int method_update(struct call *call);
int method_remove(struct call *call);

/* domain_methods.c */
int call_open_domain(const struct call *call, struct domain *domain);
/* Can its status be told without libvirt? */
bool call_names_listed_domain(const struct call *call);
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

/* fit_method.c */
int method_fits(struct call *call);

/* reload_method.c. The path is NULL for the default, and is set before there are threads. */
extern const char *config_path;
int method_reload(struct call *call);

/* claim_methods.c */
int method_claim(struct call *call);
int method_attach(struct call *call);
int method_unclaim(struct call *call);

/* thread_methods.c. The first three read "tid", "threads" and "namespace", with what goes with them. */
int call_thread(const struct call *call, struct pinned_thread *pinned);
int call_choices(const struct call *call, struct program_request *request);
int call_check_namespace(const struct call *call);
int method_run(struct call *call);
int method_submit(struct call *call);

#endif /* DAEMON_METHODS_H */
