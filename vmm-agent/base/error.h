/* SPDX-License-Identifier: GPL-2.0-only */
/* A function that takes a struct error returns 0, or fills it in and returns -1. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <stdbool.h>
#include <stdint.h>

#include "base/memory.h"

/* The values are the exit statuses. */
enum status { STATUS_DONE, STATUS_FAILED, STATUS_INVALID, STATUS_REFUSED, STATUS_BROKEN };

struct error {
	enum status status;
	char message[1024];
	/* Of a refusal, in slots. */
	uint32_t largest_budget;
	uint32_t shortest_deadline;
	bool needs_shorter_slots; /* a time came to no whole slots */
};

void error_set(struct error *error, enum status status, const char *format, ...) PRINTF_LIKE(3, 4);
/* Puts the place, and a colon, in front of the message. */
void error_locate(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
void error_append(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* After a system call that failed with @cause: what could not be done, why, and what helps. */
void error_set_cause(struct error *error, int cause, const char *format, ...) PRINTF_LIKE(3, 4);

#define failed_by(error, cause, ...) (error_set_cause(error, cause, __VA_ARGS__), -1)
#define failed(error, ...) (error_set(error, STATUS_FAILED, __VA_ARGS__), -1)
#define invalid(error, ...) (error_set(error, STATUS_INVALID, __VA_ARGS__), -1)
#define refused(error, ...) (error_set(error, STATUS_REFUSED, __VA_ARGS__), -1)
#define located(error, ...) (error_locate(error, __VA_ARGS__), -1)
/* For a command whose output has already said why. */
#define failed_and_said_so(error) failed(error, "%s", "")

#endif /* BASE_ERROR_H */
