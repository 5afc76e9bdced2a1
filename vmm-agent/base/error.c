// SPDX-License-Identifier: GPL-2.0-only
#include "base/error.h"

#include <errno.h>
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

static const char *fix_for(int cause)
{
	switch (cause) {
	case EACCES:
	case EPERM:
		return "run it as a user who has that right, such as root";
	case ENOENT:
	case ENOTDIR:
	case EISDIR:
	case ENAMETOOLONG:
		return "check the path";
	case EROFS:
		return "mount that file system for writing";
	case ENOSPC:
	case EDQUOT:
		return "make room on that file system";
	case ENOMEM:
	case ENOBUFS:
		return "free some memory and try again";
	case EMFILE:
		return "raise the limit on open files, which is LimitNOFILE= in systemd";
	case ENFILE:
		return "raise the sysctl fs.file-max";
	case EAGAIN:
	case EBUSY:
		return "try again in a moment";
	case ENOEXEC:
		return "it is not made for this machine";
	case EPIPE:
		return "its reader has gone away";
	default:
		return "'dmesg' may say more";
	}
}

void error_set_cause(struct error *error, int cause, const char *format, ...)
{
	struct error fresh = { .status = STATUS_FAILED };
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(fresh.message, sizeof(fresh.message) / 2, format, arguments);
	va_end(arguments);
	error_append(&fresh, ": %s; %s", strerror(cause), fix_for(cause));
	*error = fresh;
}
