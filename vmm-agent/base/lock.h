/* SPDX-License-Identifier: GPL-2.0-only */
/* Holds a mutex until the end of the scope. */
#ifndef BASE_LOCK_H
#define BASE_LOCK_H

#include <pthread.h>

#include "base/memory.h"

static inline pthread_mutex_t *lock_mutex(pthread_mutex_t *mutex)
{
	pthread_mutex_lock(mutex);
	return mutex;
}

static inline void unlock_mutex(pthread_mutex_t **mutex)
{
	pthread_mutex_unlock(*mutex);
}

#define LOCK_IN_SCOPE(mutex)                              \
	pthread_mutex_t *held_mutex CLEANUP(unlock_mutex) \
		__attribute__((__unused__)) = lock_mutex(mutex)

#endif /* BASE_LOCK_H */
