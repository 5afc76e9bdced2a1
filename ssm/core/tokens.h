/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The budget of an event-triggered job: one token for each slot.
 *
 * A token is released once it is ready and the task is awake, and is due a deadline later.
 * If it is used, it is ready again a period after that release. So however the task wakes and
 * sleeps, it demands no more than a periodic job that may start at any slot.
 */
#ifndef SSM_TOKENS_H
#define SSM_TOKENS_H

#include "model.h"

/* Tokens that are ready at the same slot. */
struct ssm_lot {
	u64 ready;
	u32 count;
};

/*
 * In order, and within one period. While the task stays awake each lot simply recurs, so
 * the lots are left alone, and the job's release and remaining budget say how far it has got.
 */
struct ssm_tokens {
	u32 nr_lots;
	struct ssm_lot lots[SSM_MAX_LOTS];
};

void ssm_tokens_fill(struct ssm_tokens *tokens, u32 budget, u64 ready);
void ssm_tokens_copy(struct ssm_tokens *copy, const struct ssm_tokens *tokens);
/* The task wakes: no token is released before @slot. */
void ssm_tokens_hold_until(struct ssm_tokens *tokens, u64 slot);
/* What is released after the lot of slot @release, if the task stays awake. */
struct ssm_lot ssm_tokens_after(const struct ssm_tokens *tokens, u32 period, u64 release);
/* All is used that was released before @left, and of that lot all but @left's count. */
void ssm_tokens_settle(struct ssm_tokens *tokens, u32 period, struct ssm_lot left);
/* Takes the first token, and gives it back at slot @ready, which is after all others'. */
void ssm_tokens_postpone_one(struct ssm_tokens *tokens, u64 ready);

#endif /* SSM_TOKENS_H */
