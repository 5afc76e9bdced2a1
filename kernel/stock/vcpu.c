// SPDX-License-Identifier: GPL-2.0-only
/*
 * Looks at the vCPU that the present thread is running, on x86.
 *
 * That the hypervisor is KVM is a guess, and so is the timer's place in KVM's private structure.
 * Each counts only if a function there has the right name. The steward looks that up, which is slow.
 */
#include "internal.h"

void *tt_apic_timer_function __read_mostly;

#if defined(CONFIG_X86) && IS_ENABLED(CONFIG_KVM)
#include <asm/irq_regs.h>
#include <linux/kallsyms.h>
#include <linux/kvm_host.h>

/* How struct kvm_lapic begins. */
struct apic_head {
	unsigned long base_address;
	const void *device_operations;
	struct hrtimer timer;
};

struct guess {
	const char *name;
	void **confirmed;
	void *last_seen, *last_checked;
};

static void *sched_in_function __read_mostly;
static struct guess sched_in = { "kvm_sched_in", &sched_in_function };
static struct guess apic_timer = { "apic_timer_fn", &tt_apic_timer_function };

static noinline void *ask_steward_about(struct guess *guess, void *function)
{
	if (xchg(&guess->last_seen, function) != function)
		tt_call_steward();
	return NULL;
}

static struct kvm_vcpu *loaded_vcpu(void)
{
	struct preempt_notifier *notifier =
		hlist_entry_safe(current->preempt_notifiers.first, struct preempt_notifier, link);

	if (!notifier)
		return NULL;
	if (unlikely(notifier->ops->sched_in != READ_ONCE(sched_in_function)))
		return ask_steward_about(&sched_in, notifier->ops->sched_in);
	return container_of(notifier, struct kvm_vcpu, preempt_notifier);
}

/* Did the guest leave the CPU only for the present interrupt? KVM then has nothing to emulate. */
bool tt_interrupt_ended_guest(void)
{
	struct kvm_vcpu *vcpu = loaded_vcpu();
	struct pt_regs *regs = get_irq_regs();

	if (!vcpu || !regs || !(current->flags & PF_VCPU))
		return false;
	/* On Intel's CPUs, KVM calls the handler itself with interrupts off, and sets this later. */
	return vcpu->arch.at_instruction_boundary || !(regs->flags & X86_EFLAGS_IF);
}

/* Nobody else uses the result while the thread sleeps, since it has the vCPU's mutex. */
struct hrtimer *tt_loaded_vcpus_timer(void)
{
	struct kvm_vcpu *vcpu = loaded_vcpu();
	struct apic_head *apic = vcpu ? (void *)vcpu->arch.apic : NULL;
	void *function;

	function = apic ? apic->timer.function : NULL;
	if (!function)
		return NULL;
	if (unlikely(function != READ_ONCE(tt_apic_timer_function)))
		return ask_steward_about(&apic_timer, function);
	return &apic->timer;
}

static void check(struct guess *guess)
{
	static char name[KSYM_SYMBOL_LEN];
	void *function = READ_ONCE(guess->last_seen);

	if (function == guess->last_checked)
		return;
	guess->last_checked = function;
	sprint_symbol_no_offset(name, (unsigned long)function);
	if (str_has_prefix(name, guess->name))
		WRITE_ONCE(*guess->confirmed, function);
	else
		pr_warn_ratelimited(
			"found %s in place of %s, so a guest's timer will interrupt others\n", name,
			guess->name);
}

void tt_check_kvms_functions(void)
{
	check(&sched_in);
	check(&apic_timer);
}
#else
bool tt_interrupt_ended_guest(void)
{
	return false;
}

struct hrtimer *tt_loaded_vcpus_timer(void)
{
	return NULL;
}

void tt_check_kvms_functions(void)
{
}
#endif
