/* SPDX-License-Identifier: GPL-2.0-only */
/* Asks the agent for the promises, on a thread of its own: a slow answer must cost no events. */
#ifndef VERIFY_INQUIRY_H
#define VERIFY_INQUIRY_H

#include "base/json.h"
#include "ssm/core/shim.h"

struct agent_answer {
	json_object *list, *status; /* the second is NULL if the agent did not answer */
	u64 ns;
	struct error error;
};

struct inquiry;

/* Asks, and waits for the answer. */
int agent_answer_get(struct agent_answer *answer);
void agent_answer_release(struct agent_answer *answer);

int inquiry_create(struct inquiry **inquiry, struct error *error);
void inquiry_release(struct inquiry **inquiry);
bool inquiry_is_open(const struct inquiry *inquiry);
/* Only while none is open. */
void inquiry_open(struct inquiry *inquiry);
/* Returns false if there is no answer by @until_ns. Otherwise the caller releases it. */
bool inquiry_close(struct inquiry *inquiry, u64 until_ns, struct agent_answer *answer);

#endif /* VERIFY_INQUIRY_H */
