// SPDX-License-Identifier: GPL-2.0-only
/* A Linux guest's only program. It serves tools/ask at the address= of the kernel's command line. */
#include <arpa/inet.h>
#include <cpuid.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "tests/lab/tools/ask.h"

/* The host's trace has the time, the leaf and the subleaf of each CPUID. */
#define MARK_LEAF 0x4f000000
#define DISCARD_PORT 9

static int bring_up(int fd, const struct sockaddr_in *own)
{
	struct ifreq request = { .ifr_name = "eth0" };

	memcpy(&request.ifr_addr, own, sizeof(*own));
	if (ioctl(fd, SIOCSIFADDR, &request))
		return -1;
	request.ifr_flags = IFF_UP;
	return ioctl(fd, SIOCSIFFLAGS, &request);
}

static void mark(unsigned int number)
{
	unsigned int a, b, c, d;

	__cpuid_count(MARK_LEAF, number, a, b, c, d);
}

/* Until the next request comes. */
static void flood(int fd, struct sockaddr_in target)
{
	static char filling[1400];

	sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){ 0 });
	target.sin_port = htons(DISCARD_PORT);
	while (recv(fd, filling, 1, MSG_PEEK | MSG_DONTWAIT) < 0)
		sendto(fd, filling, sizeof(filling), MSG_DONTWAIT, &target, sizeof(target));
}

int main(void)
{
	struct sockaddr_in own = { .sin_family = AF_INET,
				   .sin_port = htons(ASK_PORT),
				   .sin_addr = { inet_addr(getenv("address") ?: "") } };
	int fd = socket(AF_INET, SOCK_DGRAM, 0);

	if (bring_up(fd, &own) || bind(fd, &own, sizeof(own))) {
		perror("network");
		return 1;
	}
	mlockall(MCL_CURRENT);
	sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 40 });
	puts("network: ready");
	fflush(stdout);
	for (;;) {
		struct sockaddr_in peer = { 0 };
		socklen_t size = sizeof(peer);
		struct request request;

		if (recvfrom(fd, &request, sizeof(request), 0, &peer, &size) != sizeof(request))
			continue;
		if (request.kind == ASK_ECHO)
			sendto(fd, &request, sizeof(request), 0, &peer, size);
		else if (request.kind == ASK_MARK)
			mark(request.number);
		else
			flood(fd, peer);
	}
}
