// SPDX-License-Identifier: GPL-2.0-only
/* tt-vm-window, the guest's command. */
#include <errno.h>
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tt_window.h"

#define MOST_WINDOWS 1000000000
#define PRIORITY 50

static const char usage[] =
	"Usage: tt-vm-window [COUNT]\n"
	"\n"
	"Runs inside a guest. Waits for COUNT of its vCPU's windows, or for one, and prints a\n"
	"line of JSON as each opens. Times are nanoseconds of CLOCK_MONOTONIC.\n";

static void run_undisturbed(void)
{
	cpu_set_t here;

	CPU_ZERO(&here);
	CPU_SET(sched_getcpu(), &here);
	sched_setaffinity(0, sizeof(here), &here);
	if (sched_getscheduler(0) == SCHED_OTHER &&
	    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ PRIORITY }))
		fputs("tt-vm-window: other programs may delay this one; run it as root\n", stderr);
}

int main(int argc, char **argv)
{
	struct tt_window window = { 0 };
	const char *given = argc > 1 ? argv[1] : "1";
	char *rest;
	long count = strtol(given, &rest, 10);

	if (!strcmp(given, "--help") || !strcmp(given, "-h"))
		return fputs(usage, stdout) < 0;
	if (argc > 2 || *rest || count < 1 || count > MOST_WINDOWS) {
		fprintf(stderr, "tt-vm-window: the only argument is a count from 1 to %d\n",
			MOST_WINDOWS);
		return 2;
	}

	run_undisturbed();
	while (count--) {
		if (tt_window_wait(&window)) {
			fputs("tt-vm-window: this vCPU has no fixed window; on the host, give the VM a deadline equal to its budget\n",
			      stderr);
			return 1;
		}
		printf("{\"opened_ns\": %" PRId64 ", \"length_ns\": %" PRId64
		       ", \"period_ns\": %" PRId64 ", \"skipped\": %" PRId64 "}\n",
		       window.opened_ns, window.length_ns, window.period_ns, window.skipped);
		if (fflush(stdout)) {
			fprintf(stderr, "tt-vm-window: cannot print: %s\n", strerror(errno));
			return 1;
		}
	}
	return 0;
}
