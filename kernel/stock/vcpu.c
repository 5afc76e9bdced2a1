// SPDX-License-Identifier: GPL-2.0-only
/*
 * Looks at the vCPU that the present thread is running, on x86.
 *
 * KVM keeps the structure of its APIC to itself. So the timer's place in it is a guess, which counts
 * only if the function there has the right name. Looking that up is slow, and left to the steward.
 */
#include "internal.h"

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

static void *last_seen, *last_checked, *apic_timer_function;

static struct kvm_vcpu *loaded_vcpu(void)
{
	return hlist_entry_safe(current->preempt_notifiers.first, struct kvm_vcpu,
				preempt_notifier.link);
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
	if (likely(function == READ_ONCE(apic_timer_function)))
		return &apic->timer;
	if (xchg(&last_seen, function) != function)
		tt_call_steward();
	return NULL;
}

void tt_check_vcpu_timer(void)
{
	static char name[KSYM_SYMBOL_LEN];
	void *function = READ_ONCE(last_seen);

	if (function == last_checked)
		return;
	last_checked = function;
	sprint_symbol_no_offset(name, (unsigned long)function);
	if (str_has_prefix(name, "apic_timer_fn"))
		WRITE_ONCE(apic_timer_function, function);
	else
		pr_warn("cannot find KVM's APIC timer, so guests' timers will interrupt others\n");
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

void tt_check_vcpu_timer(void)
{
}
#endif
