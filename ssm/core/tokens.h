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

/* Past this many lots, a small one waits for the next. A power of two. */
#define SSM_MOST_LOTS_KEPT 1024U

/* Tokens that are ready at the same slot. */
struct ssm_lot {
	u64 ready;
	u32 count;
};

/* With a running total in place of the count, any number of lots is added up in one step. */
struct ssm_kept_lot {
	u64 ready;
	u32 total;
};

/*
 * A ring of lots, in order and within one period. Those from @first to @head are released
 * together, at @release. They are only joined once some are used, so a release can be undone.
 */
struct ssm_tokens {
	struct ssm_kept_lot *ring;
	u32 room; /* a power of two */
	u32 first, head, end;
	u32 used; /* the running total before @first */
	u64 release;
};

static inline bool ssm_has_tokens(const struct ssm_tokens *tokens)
{
	return tokens->first != tokens->end;
}

/* The room for @budget, if a wake-up uses at least @least of it. */
u32 ssm_tokens_room(u32 budget, u32 least);
/* Copies the lots into a larger @ring. Returns the former one. */
struct ssm_kept_lot *ssm_tokens_move(struct ssm_tokens *tokens, struct ssm_kept_lot *ring,
				     u32 room);
void ssm_tokens_fill(struct ssm_tokens *tokens, u32 budget, u64 ready);
void ssm_tokens_clear(struct ssm_tokens *tokens);
u64 ssm_tokens_first_ready(const struct ssm_tokens *tokens);

/* The task wakes: no token is released before @slot. Returns what is released first. */
struct ssm_lot ssm_tokens_release(struct ssm_tokens *tokens, u64 slot);
/* What is released @ahead lots after that, if the task stays awake. */
struct ssm_lot ssm_tokens_peek(const struct ssm_tokens *tokens, u32 period, u32 ahead);
/* All of the first release is used. This changes nothing that ssm_tokens_peek() has told. */
void ssm_tokens_rotate(struct ssm_tokens *tokens, u32 period);
/* @count of it are used, and are ready again at @back. Fewer than @least wait for the next lot. */
void ssm_tokens_spend(struct ssm_tokens *tokens, u32 count, u64 back, u32 least);
/* Drops the last tokens or adds some, to have @budget. All are then ready by slot @latest. */
void ssm_tokens_resize(struct ssm_tokens *tokens, u32 budget, u64 latest);

/*
 * Writes fewer than SSM_MAX_LOTS @lots in which no token is later than it really is, and returns
 * how many. With @left the task is awake, and has that many left of the first release.
 */
u32 ssm_tokens_summarise(const struct ssm_tokens *tokens, u32 period, u32 left,
			 struct ssm_lot *lots);

#endif /* SSM_TOKENS_H */
