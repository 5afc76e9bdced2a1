// SPDX-License-Identifier: GPL-2.0-only
#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_set(struct error *error, enum status status, const char *format, ...)
{
	struct error fresh = { .status = status };
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(fresh.message, sizeof(fresh.message), format, arguments);
	va_end(arguments);
	*error = fresh;
}

void error_append(struct error *error, const char *format, ...)
{
	size_t length = strlen(error->message);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error->message + length, sizeof(error->message) - length, format, arguments);
	va_end(arguments);
}

void error_locate(struct error *error, const char *format, ...)
{
	struct error old = *error;
	va_list arguments;

	/* Half the room stays with the cause, however long the place is. */
	va_start(arguments, format);
	vsnprintf(error->message, sizeof(error->message) / 2, format, arguments);
	va_end(arguments);
	error_append(error, ": %s", old.message);
}
