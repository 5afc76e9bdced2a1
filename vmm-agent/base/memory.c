// SPDX-License-Identifier: GPL-2.0-only
#include "base/memory.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void exit_for_lack_of(const char *what)
{
	fprintf(stderr, "%s: out of %s\n", program_invocation_short_name, what);
	_exit(EXIT_FAILURE);
}

static void *or_exit(void *memory)
{
	if (!memory)
		exit_for_lack_of("memory");
	return memory;
}

void *allocate(size_t count, size_t size)
{
	return or_exit(calloc(count ? count : 1, size));
}

void *grow(void *array, size_t count, size_t size)
{
	/* The room is the next power of two, so it is full only at one. */
	if (count & (count - 1))
		return array;
	return or_exit(reallocarray(array, count ? 2 * count : 1, size));
}

char *copy_text(const char *text)
{
	return or_exit(strdup(text));
}

char *format_arguments(const char *format, va_list arguments)
{
	char *text;

	return or_exit(vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

char *format_text(const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	text = format_arguments(format, arguments);
	va_end(arguments);
	return text;
}

void append_text(char **text, const char *format, ...)
{
	char *start AUTO_FREE = *text, more[256];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(more, sizeof(more), format, arguments);
	va_end(arguments);
	*text = format_text("%s%s", start, more);
}

void free_pointed_to(void *pointer)
{
	free(*(void **)pointer);
}

void close_fd(const int *fd)
{
	int saved = errno;

	if (*fd >= 0)
		close(*fd);
	errno = saved;
}
