/* SPDX-License-Identifier: GPL-2.0-only */
/* Allocation. Every input has a limit, so running out of memory ends the program. */
#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include <stdarg.h>
#include <stddef.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(string, first) __attribute__((__format__(printf, string, first)))

/* Calls @function with the variable's address when it goes out of scope. */
#define CLEANUP(function) __attribute__((__cleanup__(function)))
#define AUTO_FREE CLEANUP(free_pointed_to)

/* Zeroed. */
void *allocate(size_t count, size_t size);
/* Makes room for one more in an array that has @count elements and has only grown this way. */
void *grow(void *array, size_t count, size_t size);
char *copy_text(const char *text);
char *format_arguments(const char *format, va_list arguments) PRINTF_LIKE(1, 0);
char *format_text(const char *format, ...) PRINTF_LIKE(1, 2);
/* Replaces *@text by one that is up to 255 bytes longer. */
void append_text(char **text, const char *format, ...) PRINTF_LIKE(2, 3);

void free_pointed_to(void *pointer);
void close_fd(const int *fd);

_Noreturn void exit_for_lack_of(const char *what);

#endif /* BASE_MEMORY_H */
