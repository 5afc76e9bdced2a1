// SPDX-License-Identifier: GPL-2.0-only
/* Keeps the list of those who have taken a task's time. */
#include <linux/math64.h>

#include "module.h"

static bool is_the_same(const struct ssm_ioc_culprit *a, const struct ssm_ioc_culprit *b)
{
	return a->kind == b->kind && a->id == b->id &&
	       (a->kind != SSM_CULPRIT_VECTOR || !strcmp(a->name, b->name));
}

/* With more culprits than places, the least of them gives way. */
void ssm_account_blame(struct ssm_host_task *task, const struct ssm_ioc_culprit *culprit, u64 ns)
{
	struct ssm_ioc_culprit *all = task->account.shown.news.culprits, *place = all;
	u32 i;

	raw_spin_lock(&task->account.lock);
	for (i = 0; i < SSM_CULPRITS && !is_the_same(&all[i], culprit); i++)
		place = all[i].ns < place->ns ? &all[i] : place;
	if (i < SSM_CULPRITS) {
		place = &all[i];
		place->times += culprit->times;
	} else {
		*place = *culprit;
		place->times = 1;
	}
	place->ns += ns;
	raw_spin_unlock(&task->account.lock);
}

/* Nothing watches the core's own timer. It is what the other culprits leave of the @losses. */
void ssm_blame_timer(struct ssm_ioc_culprit *all, struct ssm_losses losses)
{
	struct ssm_ioc_culprit timer = { .kind = SSM_CULPRIT_VECTOR,
					 .id = -1,
					 .name = SSM_LOCAL_TIMER };
	struct ssm_ioc_culprit *least = all;
	u64 left = losses.interrupts;

	for (u32 i = 0; i < SSM_CULPRITS; i++) {
		least = all[i].ns < least->ns ? &all[i] : least;
		losses.ns -= min(losses.ns, all[i].ns);
		if (all[i].kind == SSM_CULPRIT_DEVICE || all[i].kind == SSM_CULPRIT_VECTOR)
			left -= min_t(u64, left, all[i].times);
	}
	if (!left)
		return;
	/* What remains includes the way into and out of the other handlers. */
	timer.ns = mul_u64_u64_div_u64(losses.ns, left, losses.interrupts);
	timer.times = min_t(u64, left, U32_MAX);
	if (timer.ns > least->ns)
		*least = timer;
}
