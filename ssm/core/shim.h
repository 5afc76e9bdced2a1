/* SPDX-License-Identifier: GPL-2.0-only */
/* All that the core takes from its surroundings, in the kernel and outside it. */
#ifndef SSM_SHIM_H
#define SSM_SHIM_H

#ifdef __KERNEL__

#include <linux/atomic.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/spinlock.h>
#include <linux/types.h>

struct ssm_lock {
	raw_spinlock_t raw;
};

#define ssm_lock_init(lock) raw_spin_lock_init(&(lock)->raw)
#define ssm_inner_lock_init(lock) ssm_lock_init(lock)
#define ssm_cmpxchg(word, old, new) cmpxchg(word, old, new)
#define ssm_read_once(word) READ_ONCE(word)
#define ssm_write_once(word, value) WRITE_ONCE(word, value)
#define SSM_CHECKED IS_ENABLED(CONFIG_PROVE_LOCKING)
#define ssm_assert(condition) ((void)WARN_ON_ONCE(SSM_CHECKED && !(condition)))
#define ssm_assert_held(lock) lockdep_assert_held(&(lock)->raw)
#define SSM_SLOW_PATH noinline
#define SSM_ACQUIRES(lock) __acquires(lock)
#define SSM_RELEASES(lock) __releases(lock)

/* Two cores may add to one task's at once. */
struct ssm_counter {
	atomic64_t value;
};

#define ssm_counter_add(counter, amount) atomic64_add(amount, &(counter)->value)
#define ssm_counter_read(counter) ((u64)atomic64_read(&(counter)->value))

static inline unsigned long ssm_lock(struct ssm_lock *lock) __acquires(&lock->raw)
{
	unsigned long flags;

	raw_spin_lock_irqsave(&lock->raw, flags);
	return flags;
}

static inline void ssm_unlock(struct ssm_lock *lock, unsigned long flags) __releases(&lock->raw)
{
	raw_spin_unlock_irqrestore(&lock->raw, flags);
}

static inline void ssm_lock_in_interrupt(struct ssm_lock *lock) __acquires(&lock->raw)
{
	lockdep_assert_irqs_disabled();
	raw_spin_lock(&lock->raw);
}

static inline void ssm_unlock_in_interrupt(struct ssm_lock *lock) __releases(&lock->raw)
{
	raw_spin_unlock(&lock->raw);
}

static inline void *ssm_alloc(size_t count, size_t size)
{
	return kvcalloc(count ?: 1, size, GFP_KERNEL | __GFP_NOWARN);
}

static inline void ssm_free(void *memory)
{
	kvfree(memory);
}

static inline void ssm_breathe(void)
{
	cond_resched();
}

#else

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint32_t u32;
typedef int32_t s32;
typedef unsigned long long u64;
typedef long long s64;

#ifndef SSM_CHECKED
#define SSM_CHECKED 0
#endif

/* The program provides this, and does not return from it. */
void ssm_assertion_failed(const char *condition, const char *file, int line);

#define ssm_assert(condition)                    \
	(!SSM_CHECKED || (condition) ? (void)0 : \
				       ssm_assertion_failed(#condition, __FILE__, __LINE__))

/* A program uses each schedule from one thread, so a lock only checks how it is used. */
struct ssm_lock {
	bool is_inner; /* it may be taken under one that is not */
	const struct ssm_lock *taken_under;
};

extern _Thread_local const struct ssm_lock *ssm_held_lock;

#define ssm_lock_init(lock) ((lock)->is_inner = false)
#define ssm_inner_lock_init(lock) ((lock)->is_inner = true)
#define ssm_assert_held(lock) ssm_assert(ssm_held_lock == (lock))

static inline unsigned long ssm_lock(struct ssm_lock *lock)
{
	ssm_assert(!ssm_held_lock || (lock->is_inner && !ssm_held_lock->is_inner));
	if (SSM_CHECKED) {
		lock->taken_under = ssm_held_lock;
		ssm_held_lock = lock;
	}
	return 0;
}

static inline void ssm_unlock(struct ssm_lock *lock, unsigned long flags)
{
	ssm_assert_held(lock);
	if (SSM_CHECKED)
		ssm_held_lock = lock->taken_under;
}

#define ssm_lock_in_interrupt(lock) ((void)ssm_lock(lock))
#define ssm_unlock_in_interrupt(lock) ssm_unlock(lock, 0)
#define ssm_cmpxchg(word, old, new) __sync_val_compare_and_swap(word, old, new)
#define ssm_read_once(word) (word)
#define ssm_write_once(word, value) ((word) = (value))
#define SSM_SLOW_PATH __attribute__((__noinline__))
#define SSM_ACQUIRES(...)
#define SSM_RELEASES(...)

struct ssm_counter {
	u64 value;
};

#define ssm_counter_add(counter, amount) ((counter)->value += (amount))
#define ssm_counter_read(counter) ((counter)->value)

/* The program provides these. The memory is zeroed, and a count of 0 is no failure. */
void *ssm_alloc(size_t count, size_t size);
void ssm_free(void *memory);
/* Called with no lock held during long work, wherever slots may pass. */
void ssm_breathe(void);

#endif

#define SSM_NEVER (~0ULL)

static inline u64 ssm_min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline u64 ssm_max(u64 a, u64 b)
{
	return a > b ? a : b;
}

static inline u64 ssm_round_up(u64 value, u64 unit)
{
	return (value + unit - 1) / unit * unit;
}

#endif /* SSM_SHIM_H */
