// SPDX-License-Identifier: GPL-2.0-only
/*
 * handover thread|vcpu precedes|spins|sleeps EPOCH_NS PERIOD_NS COUNT
 *
 * Runs a loop of handover.h, itself or as the one vCPU of a small KVM guest. A successor prints
 * COUNT times in nanoseconds. The caller sets the policy and the core, and starts both in one folder.
 */
#include <err.h>
#include <fcntl.h>
#include <errno.h>
#include <linux/kvm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "handover.h"

#define SECOND 1000000000LL
#define WARM_UP 20
#define PAGE 4096
#define X2APIC (1U << 21)
#define CHECKED(call) checked(call, #call)

static long long epoch, period;

static int checked(long result, const char *call)
{
	if (result < 0)
		err(1, "%s", call);
	return (int)result;
}

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

static void sleep_to_boundary(void)
{
	long long time = epoch + ((now() - epoch) / period + 1) * period;

	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ time / SECOND, time % SECOND }, NULL);
}

static double ticks_per_ns(void)
{
	long long began = now();
	uint32_t first = ticks();

	sleep_to_boundary();
	sleep_to_boundary();
	return (ticks() - first) / (double)(now() - began);
}

static void add_memory(int vm, uint32_t slot, uint64_t address, uint64_t size, void *memory)
{
	struct kvm_userspace_memory_region region = { slot, 0, address, size, (uintptr_t)memory };

	CHECKED(ioctl(vm, KVM_SET_USER_MEMORY_REGION, &region));
}

static int create_vcpu(int vm)
{
	struct kvm_cpuid2 *cpuid = calloc(1, sizeof(*cpuid) + sizeof(*cpuid->entries));
	struct kvm_regs registers = { .rip = GUEST_CODE, .rsp = GUEST_ROLE, .rflags = 2 };
	int vcpu = CHECKED(ioctl(vm, KVM_CREATE_VCPU, 0));
	struct kvm_sregs segments;

	cpuid->nent = 1;
	cpuid->entries[0] = (struct kvm_cpuid_entry2){ .function = 1, .ecx = X2APIC };
	CHECKED(ioctl(vcpu, KVM_SET_CPUID2, cpuid));
	free(cpuid);
	CHECKED(ioctl(vcpu, KVM_GET_SREGS, &segments));
	segments.cs.base = 0;
	segments.cs.selector = 0;
	CHECKED(ioctl(vcpu, KVM_SET_SREGS, &segments));
	CHECKED(ioctl(vcpu, KVM_SET_REGS, &registers));
	/* So that it reads the host's own TSC. */
	CHECKED(ioctl(vcpu, KVM_SET_DEVICE_ATTR,
		      &(struct kvm_device_attr){ .group = KVM_VCPU_TSC_CTRL,
						 .attr = KVM_VCPU_TSC_OFFSET,
						 .addr = (uintptr_t)&(uint64_t){ 0 } }));
	return vcpu;
}

static void run_as_vcpu(struct handover *page, uint32_t role)
{
	char *memory = mmap(NULL, GUEST_PAGE, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	int vm = CHECKED(ioctl(CHECKED(open("/dev/kvm", O_RDWR)), KVM_CREATE_VM, 0)), vcpu;

	CHECKED(read(CHECKED(open("handover-guest", O_RDONLY)), memory + GUEST_CODE, PAGE));
	memcpy(memory + GUEST_ROLE, &role, sizeof(role));
	CHECKED(ioctl(vm, KVM_SET_TSS_ADDR, 0xfffbd000UL));
	CHECKED(ioctl(vm, KVM_CREATE_IRQCHIP, 0));
	add_memory(vm, 0, 0, GUEST_PAGE, memory);
	add_memory(vm, 1, GUEST_PAGE, PAGE, page);
	vcpu = create_vcpu(vm);
	/* Its timer then falls between the host's ticks, as the boundaries do. */
	sleep_to_boundary();
	while (ioctl(vcpu, KVM_RUN, 0) && errno == EINTR)
		continue;
}

static struct handover *map_page(void)
{
	int file = CHECKED(open("/dev/shm/tt-vm-handover", O_RDWR | O_CREAT | O_NOFOLLOW, 0600));

	CHECKED(ftruncate(file, PAGE));
	return mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file, 0);
}

int main(int argc, char **argv)
{
	long count = argc == 6 ? strtol(argv[5], NULL, 10) : 0;
	struct handover *page;
	enum role role;
	double rate;

	if (count < 1 || count > MAX_SAMPLES - WARM_UP)
		errx(2, "wrong usage");
	role = !strcmp(argv[2], "precedes") ? PRECEDES : !strcmp(argv[2], "spins") ? SPINS : SLEEPS;
	epoch = strtoll(argv[3], NULL, 10);
	period = strtoll(argv[4], NULL, 10);
	rate = ticks_per_ns();
	page = map_page();
	if (role != PRECEDES)
		*page = (struct handover){ page->last, ticks(), (uint32_t)(rate * (double)period),
					   (uint32_t)period, .wanted = (uint32_t)count + WARM_UP };

	if (!strcmp(argv[1], "vcpu"))
		run_as_vcpu(page, role);
	else if (role == PRECEDES)
		precede(page);
	else if (role == SPINS)
		succeed(page, NULL);
	else
		succeed(page, sleep_to_boundary);

	if (role == PRECEDES || !page->samples[page->wanted - 1])
		errx(1, "the guest has stopped");
	for (long i = 0; i < count; i++)
		printf("%.0f%c", page->samples[WARM_UP + i] / rate, i + 1 < count ? ' ' : '\n');
	return 0;
}
