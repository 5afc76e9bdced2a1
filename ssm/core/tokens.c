// SPDX-License-Identifier: GPL-2.0-only
#include "tokens.h"

static struct ssm_kept_lot *lot_at(const struct ssm_tokens *tokens, u32 index)
{
	return &tokens->ring[index & (tokens->room - 1)];
}

static u32 total_before(const struct ssm_tokens *tokens, u32 index)
{
	return index == tokens->first ? tokens->used : lot_at(tokens, index - 1)->total;
}

/* In the lots from @from on and before @to. */
static u32 count_in(const struct ssm_tokens *tokens, u32 from, u32 to)
{
	return total_before(tokens, to) - total_before(tokens, from);
}

static u32 released_count(const struct ssm_tokens *tokens)
{
	return lot_at(tokens, tokens->head)->total - tokens->used;
}

u32 ssm_tokens_room(u32 budget, u32 least)
{
	u32 room = 2;

	while (room < SSM_MOST_LOTS_KEPT && room <= budget / (least ?: 1))
		room *= 2;
	return room;
}

struct ssm_kept_lot *ssm_tokens_move(struct ssm_tokens *tokens, struct ssm_kept_lot *ring, u32 room)
{
	struct ssm_kept_lot *former = tokens->ring;

	for (u32 i = tokens->first; i != tokens->end; i++)
		ring[i & (room - 1)] = *lot_at(tokens, i);
	tokens->ring = ring;
	tokens->room = room;
	return former;
}

void ssm_tokens_clear(struct ssm_tokens *tokens)
{
	*tokens = (struct ssm_tokens){ .ring = tokens->ring, .room = tokens->room };
}

static void append(struct ssm_tokens *tokens, u32 count, u64 ready)
{
	*lot_at(tokens, tokens->end) =
		(struct ssm_kept_lot){ ready, total_before(tokens, tokens->end) + count };
	tokens->end++;
}

void ssm_tokens_fill(struct ssm_tokens *tokens, u32 budget, u64 ready)
{
	ssm_tokens_clear(tokens);
	append(tokens, budget, ready);
}

u64 ssm_tokens_first_ready(const struct ssm_tokens *tokens)
{
	return ssm_has_tokens(tokens) ? lot_at(tokens, tokens->first)->ready : SSM_NEVER;
}

struct ssm_lot ssm_tokens_release(struct ssm_tokens *tokens, u64 slot)
{
	u32 head = tokens->first, later = tokens->end;

	while (later - head > 1) {
		u32 middle = head + (later - head) / 2;

		*(lot_at(tokens, middle)->ready <= slot ? &head : &later) = middle;
	}
	tokens->head = head;
	tokens->release = ssm_max(slot, lot_at(tokens, head)->ready);
	return (struct ssm_lot){ tokens->release, released_count(tokens) };
}

struct ssm_lot ssm_tokens_peek(const struct ssm_tokens *tokens, u32 period, u32 ahead)
{
	u32 nr_lots = tokens->end - tokens->head, index = tokens->head + ahead % nr_lots;
	u64 shift = (u64)(ahead / nr_lots) * period;

	if (index == tokens->head)
		return (struct ssm_lot){ tokens->release + shift, released_count(tokens) };
	return (struct ssm_lot){ lot_at(tokens, index)->ready + shift,
				 count_in(tokens, index, index + 1) };
}

static void take(struct ssm_tokens *tokens, u32 count)
{
	ssm_assert(count <= released_count(tokens));
	lot_at(tokens, tokens->head)->ready = tokens->release;
	tokens->used += count;
	tokens->first = tokens->head + !released_count(tokens);
}

static void release_first(struct ssm_tokens *tokens)
{
	tokens->head = tokens->first;
	tokens->release = lot_at(tokens, tokens->first)->ready;
}

void ssm_tokens_rotate(struct ssm_tokens *tokens, u32 period)
{
	u32 count = released_count(tokens);

	take(tokens, count);
	append(tokens, count, tokens->release + period);
	release_first(tokens);
}

/* Later is always safe. Lots of this size cannot fill the ring. */
static bool last_should_wait(const struct ssm_tokens *tokens, u32 count)
{
	u32 nr_lots = tokens->end - tokens->first;
	u32 budget = count_in(tokens, tokens->first, tokens->end) + count;

	return nr_lots == tokens->room ||
	       (nr_lots > SSM_MOST_LOTS_KEPT / 2 &&
		count_in(tokens, tokens->end - 1, tokens->end) < budget / (SSM_MOST_LOTS_KEPT / 4));
}

static void append_or_join(struct ssm_tokens *tokens, u32 count, u64 ready)
{
	struct ssm_kept_lot *last = lot_at(tokens, tokens->end - 1);

	if (ssm_has_tokens(tokens) && (last->ready >= ready || last_should_wait(tokens, count)))
		*last = (struct ssm_kept_lot){ ssm_max(last->ready, ready), last->total + count };
	else
		append(tokens, count, ready);
}

void ssm_tokens_spend(struct ssm_tokens *tokens, u32 count, u64 back, u32 least)
{
	take(tokens, count);
	if (count)
		append_or_join(tokens, count, back);
	if (tokens->end - tokens->first > 1 &&
	    count_in(tokens, tokens->first, tokens->first + 1) < least)
		tokens->first++;
	release_first(tokens);
}

void ssm_tokens_resize(struct ssm_tokens *tokens, u32 budget, u64 latest)
{
	u32 kept;

	while (ssm_has_tokens(tokens) &&
	       (lot_at(tokens, tokens->end - 1)->ready >= latest ||
		count_in(tokens, tokens->first, tokens->end - 1) >= budget))
		tokens->end--;
	kept = count_in(tokens, tokens->first, tokens->end);
	if (kept > budget)
		lot_at(tokens, tokens->end - 1)->total -= kept - budget;
	else if (kept < budget)
		append_or_join(tokens, budget - kept, latest);
	release_first(tokens);
}

u32 ssm_tokens_summarise(const struct ssm_tokens *tokens, u32 period, u32 left,
			 struct ssm_lot *lots)
{
	u32 index = left ? tokens->head + 1 : tokens->first, count = 0;
	u32 step = (tokens->end - index) / (SSM_MAX_LOTS - 3) + 1;

	if (left)
		lots[count++] = (struct ssm_lot){ tokens->release, left };
	for (u32 next; index != tokens->end; index = next) {
		next = index + (u32)ssm_min(step, tokens->end - index);
		lots[count++] = (struct ssm_lot){ lot_at(tokens, index)->ready,
						  count_in(tokens, index, next) };
	}
	if (left && left < released_count(tokens))
		lots[count++] =
			(struct ssm_lot){ tokens->release + period, released_count(tokens) - left };
	return count;
}
