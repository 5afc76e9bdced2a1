// SPDX-License-Identifier: GPL-2.0-only
/*
 * handover thread|vcpu hogs|precedes|spins|sleeps EPOCH_NS PERIOD_NS COUNT
 * handover vcpu works 0 PERIOD_NS COUNT WORK_NS
 *
 * Runs a loop of handover.h, itself or as the one vCPU of a small KVM guest. The caller sets the
 * policy and the core. A successor prints two lines of COUNT times in nanoseconds: the gaps, and
 * how long after a boundary each turn began. A guest that works prints an empty line when it is
 * ready, reads the time of its first release as 20 characters, and prints how long each job took.
 */
#include <err.h>
#include <fcntl.h>
#include <errno.h>
#include <linux/kvm.h>
#include <stdbool.h>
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
#define LEAD_NS 50000000
#define PAGE 4096
#define X2APIC (1U << 21)
#define CHECKED(call) checked(call, #call)

/* One moment on both clocks. */
struct moment {
	long long ns;
	uint64_t ticks;
};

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

static void sleep_until(long long time)
{
	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ time / SECOND, time % SECOND }, NULL);
}

static void nap(uint32_t ns)
{
	sleep_until(now() + ns);
}

static void sleep_to_boundary(void)
{
	sleep_until(epoch + ((now() - epoch) / period + 1) * period);
}

/* The best of a few tries, since one may be interrupted. */
static struct moment read_clocks(void)
{
	struct moment best = { 0 };
	uint64_t shortest = UINT64_MAX;

	for (int i = 0; i < 5; i++) {
		uint64_t before = __builtin_ia32_rdtsc();
		long long ns = now();
		uint64_t length = __builtin_ia32_rdtsc() - before;

		if (length < shortest) {
			shortest = length;
			best = (struct moment){ ns, before + length / 2 };
		}
	}
	return best;
}

static double ticks_per_ns(struct moment from, struct moment to)
{
	return (double)(to.ticks - from.ticks) / (double)(to.ns - from.ns);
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
						 .addr = (uintptr_t) & (uint64_t){ 0 } }));
	return vcpu;
}

static int create_guest(struct handover *page, uint32_t role)
{
	char *memory = mmap(NULL, GUEST_PAGE, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	int vm = CHECKED(ioctl(CHECKED(open("/dev/kvm", O_RDWR)), KVM_CREATE_VM, 0));

	CHECKED(read(CHECKED(open("handover-guest", O_RDONLY)), memory + GUEST_CODE, PAGE));
	memcpy(memory + GUEST_ROLE, &role, sizeof(role));
	CHECKED(ioctl(vm, KVM_SET_TSS_ADDR, 0xfffbd000UL));
	CHECKED(ioctl(vm, KVM_CREATE_IRQCHIP, 0));
	add_memory(vm, 0, 0, GUEST_PAGE, memory);
	add_memory(vm, 1, GUEST_PAGE, PAGE, page);
	return create_vcpu(vm);
}

static void run_guest(int vcpu)
{
	while (ioctl(vcpu, KVM_RUN, 0) && errno == EINTR)
		continue;
}

static struct handover *map_page(void)
{
	int file = CHECKED(open("/dev/shm/tt-vm-handover", O_RDWR | O_CREAT | O_NOFOLLOW, 0600));

	CHECKED(ftruncate(file, PAGE));
	return mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file, 0);
}

static void print_samples(const struct handover *page, double rate)
{
	if (!page->samples[page->wanted - 1])
		errx(1, "the guest has stopped");
	for (uint32_t i = WARM_UP; i < page->wanted; i++)
		printf("%.0f%c", page->samples[i] / rate, i + 1 < page->wanted ? ' ' : '\n');
}

/* From the last start backwards, which is the one whose upper half is known. */
static void print_lateness(const struct handover *page, struct moment end, double rate)
{
	uint64_t start = end.ticks;

	for (uint32_t i = page->wanted; i-- > WARM_UP;) {
		long long ns;

		start -= (uint32_t)start - page->starts[i];
		ns = end.ns - (long long)((double)(end.ticks - start) / rate);
		printf("%lld%c", (ns - epoch + period / 4) % period - period / 4,
		       i > WARM_UP ? ' ' : '\n');
	}
}

static void hand_over(bool as_vcpu, enum role role, uint32_t count)
{
	struct handover *page = map_page();
	struct moment began = read_clocks(), ended;
	int vcpu = as_vcpu ? create_guest(page, role) : -1;

	/* A guest's timer then falls between the host's ticks, as the boundaries do. */
	sleep_to_boundary();
	sleep_to_boundary();
	if (role > PRECEDES)
		*page = (struct handover){ page->last, ticks(),
					   (uint32_t)(ticks_per_ns(began, read_clocks()) *
						      (double)period),
					   (uint32_t)period, .wanted = count + WARM_UP };
	if (as_vcpu)
		run_guest(vcpu);
	else if (role <= PRECEDES)
		precede(page, role == HOGS ? NULL : nap);
	else if (role == SPINS)
		succeed(page, NULL);
	else
		succeed(page, sleep_to_boundary);
	if (role <= PRECEDES)
		errx(1, "the guest has stopped");
	ended = read_clocks();
	print_samples(page, ticks_per_ns(began, ended));
	print_lateness(page, ended, ticks_per_ns(began, ended));
}

static void work(uint32_t count, double work_ns)
{
	struct handover *page = mmap(NULL, PAGE, PROT_READ | PROT_WRITE,
				     MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	struct moment began = read_clocks(), ready;
	int vcpu = create_guest(page, WORKS);
	char text[21] = "";
	double rate;

	CHECKED(write(STDOUT_FILENO, "\n", 1));
	CHECKED(read(STDIN_FILENO, text, sizeof(text) - 1));
	epoch = strtoll(text, NULL, 10);
	/* Its first entry is slow, and so is made before the first release. */
	sleep_until(epoch - LEAD_NS);
	ready = read_clocks();
	rate = ticks_per_ns(began, ready);
	*page = (struct handover){
		.began = (uint32_t)ready.ticks +
			 (uint32_t)(int64_t)(rate * (double)(epoch - ready.ns)),
		.period = (uint32_t)(rate * (double)period + 0.5),
		.period_ns = (uint32_t)period,
		.wanted = count + WARM_UP,
		.work = (uint32_t)(rate * work_ns),
	};
	run_guest(vcpu);
	print_samples(page, rate);
}

int main(int argc, char **argv)
{
	static const char *const roles[] = { "hogs", "precedes", "spins", "sleeps" };
	long count = argc >= 6 ? strtol(argv[5], NULL, 10) : 0;
	enum role role = HOGS;

	while (count && role < WORKS && strcmp(argv[2], roles[role]) != 0)
		role++;
	if ((role == WORKS) != (argc == 7) || count < 1 || count > MAX_SAMPLES - WARM_UP)
		errx(2, "wrong usage");
	epoch = strtoll(argv[3], NULL, 10);
	period = strtoll(argv[4], NULL, 10);
	if (role == WORKS)
		work((uint32_t)count, strtod(argv[6], NULL));
	else
		hand_over(!strcmp(argv[1], "vcpu"), role, (uint32_t)count);
	return 0;
}
