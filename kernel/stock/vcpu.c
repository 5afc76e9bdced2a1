// SPDX-License-Identifier: GPL-2.0-only
/*
 * Looks at the vCPU that the present thread is running, on x86.
 *
 * That the hypervisor is KVM is a guess, and so is the timer's place in KVM's private structure.
 * Each counts only if the right function is there. Looking those up is slow, so it is done before
 * any vCPU runs: when this module or KVM's is loaded.
 */
#include "internal.h"

void *tt_apic_timer_function __read_mostly;

#if defined(CONFIG_X86) && IS_ENABLED(CONFIG_KVM)
#include <asm/irq_regs.h>
#include <linux/kallsyms.h>
#include <linux/kprobes.h>
#include <linux/kvm_host.h>
#include <linux/module.h>

/* How struct kvm_lapic begins. */
struct apic_head {
	unsigned long base_address;
	const void *device_operations;
	struct hrtimer timer;
};

static void *sched_in_function __read_mostly;
static bool has_seen_unknown_vcpu;
/* Keeps a look-up from storing an address that KVM's unloading has just outdated. */
static DEFINE_MUTEX(functions_mutex);

static void *unknown_vcpu(void)
{
	WRITE_ONCE(has_seen_unknown_vcpu, true);
	return NULL;
}

static struct kvm_vcpu *loaded_vcpu(void)
{
	struct preempt_notifier *notifier =
		hlist_entry_safe(current->preempt_notifiers.first, struct preempt_notifier, link);

	if (!notifier)
		return NULL;
	if (unlikely(notifier->ops->sched_in != READ_ONCE(sched_in_function)))
		return unknown_vcpu();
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
		return unknown_vcpu();
	return &apic->timer;
}

void tt_warn_of_unknown_vcpus(void)
{
	if (READ_ONCE(has_seen_unknown_vcpu))
		pr_warn_once("cannot find a vCPU's timer, so it will interrupt others\n");
}

/* Only a kprobe gets a module the address of a private function. This one is never armed. */
static void *function_named(const char *name)
{
	struct kprobe probe = { .symbol_name = name, .flags = KPROBE_FLAG_DISABLED };
	static char place[KSYM_SYMBOL_LEN];
	unsigned long offset;

	lockdep_assert_held(&functions_mutex);
	if (register_kprobe(&probe))
		return NULL;
	unregister_kprobe(&probe);
	/* It would sit behind an ENDBR instruction. */
	sprint_symbol(place, (unsigned long)probe.addr);
	return sscanf(strchrnul(place, '+'), "+%lx", &offset) == 1 ? probe.addr - offset : NULL;
}

static void follow_function(void **function, const char *name, const struct module *going)
{
	if (going && within_module((unsigned long)*function, going))
		WRITE_ONCE(*function, NULL);
	else if (!going && !*function)
		WRITE_ONCE(*function, function_named(name));
}

static void follow_kvm(const struct module *going)
{
	guard(mutex)(&functions_mutex);
	follow_function(&sched_in_function, "kvm_sched_in", going);
	follow_function(&tt_apic_timer_function, "apic_timer_fn", going);
}

static int module_changes(struct notifier_block *block, unsigned long state, void *module)
{
	if (state == MODULE_STATE_LIVE || state == MODULE_STATE_GOING)
		follow_kvm(state == MODULE_STATE_GOING ? module : NULL);
	return NOTIFY_DONE;
}

static struct notifier_block module_watch = { .notifier_call = module_changes };

void __init tt_vcpu_init(void)
{
	register_module_notifier(&module_watch);
	/* KVM may be built in, or loaded already. */
	follow_kvm(NULL);
}

void tt_vcpu_exit(void)
{
	unregister_module_notifier(&module_watch);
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

void tt_warn_of_unknown_vcpus(void)
{
}

void __init tt_vcpu_init(void)
{
}

void tt_vcpu_exit(void)
{
}
#endif
