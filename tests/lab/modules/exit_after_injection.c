// SPDX-License-Identifier: GPL-2.0-only
/* For the lab only: ../patches/svm-exit-after-injection.patch, for a kernel that is not built here. */
#include <linux/kprobes.h>
#include <linux/kvm_host.h>
#include <linux/module.h>

static bool is_injecting(const struct kvm_vcpu_arch *vcpu)
{
	return vcpu->interrupt.injected || vcpu->nmi_injected || vcpu->exception.injected;
}

static int guest_is_entered(struct kprobe *probe, struct pt_regs *regs)
{
	const struct kvm_vcpu *vcpu = (void *)regs_get_kernel_argument(regs, 0);

	/* The second argument has the flags of the run. */
	if (is_injecting(&vcpu->arch))
		regs->si |= KVM_RUN_FORCE_IMMEDIATE_EXIT;
	return 0;
}

static struct kprobe entry = { .symbol_name = "svm_vcpu_run", .pre_handler = guest_is_entered };

module_driver(entry, register_kprobe, unregister_kprobe);
MODULE_DESCRIPTION("Keeps QEMU from delivering a guest's interrupt twice");
MODULE_LICENSE("GPL");
