// SPDX-License-Identifier: GPL-2.0-only
#include "tokens.h"

void ssm_tokens_fill(struct ssm_tokens *tokens, u32 budget, u64 ready)
{
	tokens->nr_lots = 1;
	tokens->lots[0] = (struct ssm_lot){ ready, budget };
}

void ssm_tokens_copy(struct ssm_tokens *copy, const struct ssm_tokens *tokens)
{
	copy->nr_lots = tokens->nr_lots;
	for (u32 i = 0; i < tokens->nr_lots; i++)
		copy->lots[i] = tokens->lots[i];
}

static void drop_first(struct ssm_tokens *tokens, u32 count)
{
	tokens->nr_lots -= count;
	for (u32 i = 0; count && i < tokens->nr_lots; i++)
		tokens->lots[i] = tokens->lots[i + count];
}

/* With no room for another lot, the last one waits for it. Later is always safe. */
static void append(struct ssm_tokens *tokens, struct ssm_lot lot)
{
	u32 count = tokens->nr_lots;

	ssm_assert(!count || tokens->lots[count - 1].ready <= lot.ready);
	if (count == SSM_MAX_LOTS || (count && tokens->lots[count - 1].ready == lot.ready))
		lot.count += tokens->lots[--count].count;
	tokens->lots[count] = lot;
	tokens->nr_lots = count + 1;
}

void ssm_tokens_hold_until(struct ssm_tokens *tokens, u64 slot)
{
	struct ssm_lot ready = { .ready = slot };
	u32 nr_ready = 0;

	while (nr_ready < tokens->nr_lots && tokens->lots[nr_ready].ready <= slot)
		ready.count += tokens->lots[nr_ready++].count;
	if (!nr_ready)
		return;
	drop_first(tokens, nr_ready - 1);
	tokens->lots[0] = ready;
}

/* The index of the lot that is released at @release, which is *@shift after its first time. */
static u32 find(const struct ssm_tokens *tokens, u32 period, u64 release, u64 *shift)
{
	u32 index = 0;

	*shift = (release - tokens->lots[0].ready) / period * period;
	while (index + 1 < tokens->nr_lots && tokens->lots[index].ready + *shift < release)
		index++;
	ssm_assert(tokens->lots[index].ready + *shift == release);
	return index;
}

struct ssm_lot ssm_tokens_after(const struct ssm_tokens *tokens, u32 period, u64 release)
{
	u64 shift;
	u32 index = find(tokens, period, release, &shift) + 1;
	struct ssm_lot lot = tokens->lots[index % tokens->nr_lots];

	lot.ready += shift + (index == tokens->nr_lots ? period : 0);
	return lot;
}

void ssm_tokens_settle(struct ssm_tokens *tokens, u32 period, struct ssm_lot left)
{
	struct ssm_lot used[SSM_MAX_LOTS];
	u64 shift;
	u32 index = find(tokens, period, left.ready, &shift);

	for (u32 i = 0; i < tokens->nr_lots; i++)
		tokens->lots[i].ready += shift;
	for (u32 i = 0; i <= index; i++)
		used[i] = (struct ssm_lot){ tokens->lots[i].ready + period, tokens->lots[i].count };
	used[index].count -= left.count;
	drop_first(tokens, index);
	tokens->lots[0] = left;
	for (u32 i = 0; i <= index && used[i].count; i++)
		append(tokens, used[i]);
}

void ssm_tokens_postpone_one(struct ssm_tokens *tokens, u64 ready)
{
	if (!--tokens->lots[0].count)
		drop_first(tokens, 1);
	append(tokens, (struct ssm_lot){ ready, 1 });
}
