// SPDX-License-Identifier: GPL-2.0-only
#include "dra/driver.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/lock.h"
#include "base/text.h"

struct driver driver = { .kubelet_folder = "/var/lib/kubelet" };
pthread_mutex_t driver_lock = PTHREAD_MUTEX_INITIALIZER;

static pthread_mutex_t news_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t news = PTHREAD_COND_INITIALIZER;
static bool has_news;

void driver_log(const char *format, ...)
{
	char *printable AUTO_FREE = NULL, text[2048];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	printable = text_printable(text);
	fprintf(stderr, "tt-vm-dra: %s\n", printable);
}

void driver_log_change(char **last, const struct error *error)
{
	if (error && strcmp(error->message, *last ?: "") != 0)
		driver_log("%s", error->message);
	free(*last);
	*last = error ? copy_text(error->message) : NULL;
}

void driver_wake(void)
{
	LOCK_IN_SCOPE(&news_lock);

	has_news = true;
	pthread_cond_signal(&news);
}

void driver_await_news(int most_seconds)
{
	LOCK_IN_SCOPE(&news_lock);
	struct timespec until;

	clock_gettime(CLOCK_MONOTONIC, &until);
	until.tv_sec += most_seconds;
	while (!has_news && !pthread_cond_clockwait(&news, &news_lock, CLOCK_MONOTONIC, &until))
		;
	has_news = false;
}

int driver_start_thread(void *(*run)(void *context), void *context, struct error *error)
{
	pthread_t thread;
	int cause = pthread_create(&thread, NULL, run, context);

	if (cause)
		return failed_by(error, cause, "cannot start a thread");
	pthread_detach(thread);
	return 0;
}
