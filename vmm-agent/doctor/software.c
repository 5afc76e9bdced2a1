// SPDX-License-Identifier: GPL-2.0-only
/* Is every part there, from the kernel to libvirt's hook? */
#include <glob.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "api/client.h"
#include "base/file.h"
#include "device/control.h"
#include "doctor/checks.h"

#define HOOK "/etc/libvirt/hooks/qemu.d/tt-vm"
#define KERNEL_CONFIGS "/boot/config-"
#define HALT_POLL "/sys/module/kvm/parameters/halt_poll_ns"
#ifdef __aarch64__
#define ARCHITECTURE "arm64"
#define KVM_FIX "dmesg | grep -i kvm  # the firmware must start Linux in hypervisor mode, EL2"
#else
#define ARCHITECTURE "amd64"
#define KVM_FIX "modprobe kvm_intel || modprobe kvm_amd"
#endif
#define KERNEL_FIX                                           \
	"apt install linux-{image,headers}-rt-" ARCHITECTURE \
	"  # on Debian 12: linux-{image,headers}-6.12-rt-" ARCHITECTURE "; then reboot"
#define HOUSEKEEPING_FIX              \
	"editor " DEFAULT_CONFIG_PATH \
	"  # set \"housekeeping\": {\"period\": \"60ms\"}; then systemctl stop tt-vmd; rmmod ssm; systemctl start tt-vmd"
#define SHORTEST_HOUSEKEEPING_NS 10000000
/* Linux's default, and five times that. */
#define USUAL_HALT_POLL_NS 200000
#define LONG_HALT_POLL_NS 1000000

static void check_kernel(struct examination *exam)
{
	struct utsname system = { 0 };

	uname(&system);
	if (!strstr(system.version, "PREEMPT_RT"))
		warning(exam, "kernel", KERNEL_FIX,
			"%s is not PREEMPT_RT, so a slot can begin late by milliseconds",
			system.release);
	else
		all_well(exam, "kernel", "%s has %s", system.release,
			 control_is_stock_kernel() ? "PREEMPT_RT" : "SCHED_TT and PREEMPT_RT");
}

static bool has_class(const char *config_path)
{
	char *config AUTO_FREE = read_file(config_path);

	return config && strstr(config, "\nCONFIG_SCHED_CLASS_TT=y");
}

static void check_installed_kernels(struct examination *exam)
{
	glob_t configs;

	if (!control_is_stock_kernel() || glob(KERNEL_CONFIGS "*", 0, NULL, &configs))
		return;
	for (size_t i = configs.gl_pathc; i--;) {
		if (!has_class(configs.gl_pathv[i]))
			continue;
		warning(exam, "installed kernel",
			"update-grub; reboot  # or choose it under 'Advanced options' in the boot menu",
			"%.100s has SCHED_TT, but the host runs a kernel without it, which promises less",
			configs.gl_pathv[i] + strlen(KERNEL_CONFIGS));
		break;
	}
	globfree(&configs);
}

static void check_module_and_agent(struct examination *exam)
{
	json_object *status AUTO_JSON = NULL;
	bool loaded = !access(SSM_SYSFS, F_OK);
	struct error error;

	if (loaded)
		all_well(exam, "module", "ssm is loaded");
	else
		problem(exam, "module",
			"modprobe ssm  # from the package tt-vm-dkms, which needs this kernel's headers",
			"ssm is not loaded");
	if (api_call("status", NULL, &status, &error))
		problem(exam, "agent", "systemctl restart tt-vmd; journalctl -eu tt-vmd", "%s",
			loaded ? error.message : "tt-vmd needs the module");
	else if (json_int(json_get(status, "tai"), "step_ns"))
		warning(exam, "agent", "tt-vm realign",
			"CLOCK_TAI was stepped, so the slots are no longer aligned with it");
	else
		all_well(exam, "agent", "the schedule runs, in slots of %s",
			 json_string(status, "slot"));
}

static void check_hook(struct examination *exam)
{
	if (access(HOOK, F_OK))
		problem(exam, "hook",
			"apt install --reinstall -o Dpkg::Options::=--force-confmiss ./tt-vm_*.deb  # or make install; then systemctl reload libvirtd",
			"%s is missing, so VMs start without their slots", HOOK);
	else if (access(HOOK, X_OK))
		problem(exam, "hook", "chmod 755 " HOOK "; systemctl reload libvirtd",
			"%s is not executable, so VMs start without their slots", HOOK);
	else
		all_well(exam, "hook", "libvirt's qemu hook is installed");
}

static void check_halt_polling(struct examination *exam)
{
	u64 poll_ns = read_number(HALT_POLL);
	u64 limit_ns = slots_are_short(exam->slot_ns) ? LONG_HALT_POLL_NS : exam->slot_ns;
	char *fix AUTO_FREE =
		format_text("echo %llu >" HALT_POLL, ssm_min(USUAL_HALT_POLL_NS, limit_ns / 2));
	char *undo AUTO_FREE = copy_text("");

	if (access(HALT_POLL, F_OK)) {
		warning(exam, "halt polling", KVM_FIX, "KVM is not loaded");
	} else if (poll_ns >= limit_ns) {
		warning(exam, "halt polling", fix,
			"KVM's halt_poll_ns is %s, so an idle guest keeps its core busy for that long, although others could use it",
			time_text(poll_ns).text);
		append_restoring(&undo, HALT_POLL);
		make_fixable(exam, REPEAT_AT_BOOT, undo);
	} else {
		all_well(exam, "halt polling", "KVM's halt_poll_ns is %s, which is less than %s",
			 time_text(poll_ns).text, time_text(limit_ns).text);
	}
}

static void check_housekeeping(struct examination *exam)
{
	u64 period_ns = exam->housekeeping_period * exam->slot_ns;

	if (!exam->housekeeping_budget)
		warning(exam, "housekeeping", HOUSEKEEPING_FIX,
			"it is off, so the host's own threads get no time on a TT core that is fully booked or kept busy, and the host may hang");
	else if (period_ns < SHORTEST_HOUSEKEEPING_NS)
		warning(exam, "housekeeping", HOUSEKEEPING_FIX,
			"it takes its slots every %s, so a VM that needs a core for that long without a break may be refused",
			time_text(period_ns).text);
	else
		all_well(exam, "housekeeping", "the host's own threads have slots on each TT core");
}

void check_software(struct examination *exam)
{
	check_kernel(exam);
	check_installed_kernels(exam);
	check_module_and_agent(exam);
	check_hook(exam);
	check_housekeeping(exam);
	check_halt_polling(exam);
}
