// SPDX-License-Identifier: GPL-2.0-only
/*
 * ask echo ADDRESS MS    sends requests 2 to 3 ms apart for that long, and prints each round trip in ns
 * ask stream ADDRESS MS  sends 4,000 numbered frames a second, and prints when each was sent
 * ask flood ADDRESS      makes the guest flood this host until it is next asked
 */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#include "ask.h"
#include "base/clock.h"

#define SECOND 1000000000LL
#define MILLISECOND 1000000LL
#define FRAME_GAP (SECOND / 4000)
/* Where CPUs share a clock, the work of starting and ending would slow the nearest frames down. */
#define QUIET (5 * MILLISECOND)
#define MOST_FIGURES 8000
#define PATIENCE_SECONDS 2

static long long figures[MOST_FIGURES];

static long long now(void)
{
	return (long long)clock_ns(CLOCK_MONOTONIC);
}

static long long sleep_until(long long time)
{
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ time / SECOND, time % SECOND }, NULL);
	return now();
}

/* One that is not answered counts with the time that was waited for it. */
static unsigned int echo(int fd, long long end)
{
	struct request request = { ASK_ECHO }, reply;
	unsigned short seed[3] = { 1, 2, 3 };

	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ PATIENCE_SECONDS, 0 },
		   sizeof(struct timeval));
	for (; now() < end && request.number < MOST_FIGURES; request.number++) {
		long long sent = sleep_until(now() + 2 * MILLISECOND + nrand48(seed) % MILLISECOND);

		send(fd, &request, sizeof(request), 0);
		while (recv(fd, &reply, sizeof(reply), 0) > 0 && reply.number != request.number)
			;
		figures[request.number] = now() - sent;
	}
	return request.number;
}

static unsigned int stream(int fd, long long end)
{
	struct request request = { .kind = ASK_MARK };

	/* A little slow, so that the frames pass through every phase of the slots. */
	for (long long time = now() + QUIET; time < end + QUIET && request.number < MOST_FIGURES;
	     time += FRAME_GAP + FRAME_GAP / 1000) {
		figures[request.number] = sleep_until(time);
		send(fd, &request, sizeof(request), 0);
		request.number++;
	}
	sleep_until(now() + QUIET);
	return request.number;
}

int main(int argc, char **argv)
{
	struct sockaddr_in guest = { .sin_family = AF_INET, .sin_port = htons(ASK_PORT) };
	int fd = socket(AF_INET, SOCK_DGRAM, 0);
	unsigned int count;
	long long end;

	if (argc < 3 || !inet_aton(argv[2], &guest.sin_addr) || connect(fd, &guest, sizeof(guest)))
		return 2;
	if (argc == 3)
		return send(fd, &(struct request){ .kind = ASK_FLOOD }, sizeof(struct request), 0) <
		       0;
	mlockall(MCL_CURRENT);
	end = now() + strtoll(argv[3], NULL, 10) * MILLISECOND;
	count = strcmp(argv[1], "echo") ? stream(fd, end) : echo(fd, end);
	for (unsigned int i = 0; i < count; i++)
		printf("%lld\n", figures[i]);
	return 0;
}
