// SPDX-License-Identifier: GPL-2.0-only
/* Can a user without privileges aim work at the TT cores? */
#include <glob.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/file.h"
#include "doctor/checks.h"

#define PARANOIA "/proc/sys/kernel/perf_event_paranoid"
#define SYSCTL_FILE "/etc/sysctl.d/tt-vm.conf"
/* Reading one of these asks the CPU itself, with an interrupt. */
#define ASKING_FILES "{power/energy_perf_bias,cpufreq/energy_performance_preference,acpi_cppc/*}"

static void append_unfencing(char **undo, const char *slice)
{
	char *path AUTO_FREE = format_text("/sys/fs/cgroup/%s/cpuset.cpus", slice);
	struct cpus former = cpus_from_file(path);
	char *list AUTO_FREE = cpus_text(&former), *before AUTO_FREE = *undo;

	*undo = format_text("%s%ssystemctl set-property %s AllowedCPUs=%s", before,
			    *before ? "; " : "", slice, list);
}

static void check_fence(struct examination *exam)
{
	static const char *const slices[] = { "user.slice", "system.slice" };
	char *open_ones AUTO_FREE = copy_text(""), *fix AUTO_FREE = NULL;
	char *undo AUTO_FREE = copy_text("");
	bool any = false;

	for (size_t i = 0; i < ARRAY_SIZE(slices); i++) {
		char *folder AUTO_FREE = format_text("/sys/fs/cgroup/%s", slices[i]);
		char *path AUTO_FREE = format_text("%s/cpuset.cpus.effective", folder);
		struct cpus allowed = cpus_from_file(path);
		struct cpus on_cores = cpus_in_both(&allowed, &exam->cores);
		struct stat status;

		if (stat(folder, &status))
			continue;
		any = true;
		if (cpus_count(&allowed) && !cpus_count(&on_cores))
			continue;
		append_text(&open_ones, " %s", slices[i]);
		append_unfencing(&undo, slices[i]);
	}
	fix = format_text("for slice in%s; do systemctl set-property $slice AllowedCPUs=%s; done",
			  open_ones, exam->other_list);
	if (*open_ones) {
		warning(exam, "fence", fix,
			"any process in these systemd slices may move to a TT core and set timers that interrupt the VMs there:%s",
			open_ones);
		make_fixable(exam, LASTS_BY_ITSELF, undo);
	} else if (any) {
		all_well(exam, "fence", "users and services cannot run on the TT cores");
	}
}

/* Debian's kernels know level 3, which others take for 2. */
static void check_perf(struct examination *exam)
{
	char *level AUTO_FREE = read_file(PARANOIA);
	char *undo AUTO_FREE = copy_text("rm -f " SYSCTL_FILE);

	if (!level || strtol(level, NULL, 10) >= 3) {
		all_well(exam, "perf", "only privileged users may use perf events");
		return;
	}
	warning(exam, "perf",
		"echo kernel.perf_event_paranoid=3 | tee " SYSCTL_FILE " | sysctl -p -",
		"any user may interrupt a TT core with perf events");
	append_restoring(&undo, PARANOIA);
	make_fixable(exam, LASTS_BY_ITSELF, undo);
}

static void check_asking_files(struct examination *exam)
{
	char *files AUTO_FREE = copy_text(""), *fix AUTO_FREE = NULL, *undo AUTO_FREE = NULL;

	for_each_cpu(cpu, &exam->cores) {
		char *pattern AUTO_FREE = format_text(CPU_FOLDER "cpu%u/" ASKING_FILES, cpu);
		glob_t found = { 0 };
		struct stat status;

		glob(pattern, GLOB_BRACE, NULL, &found);
		for (size_t i = 0; i < found.gl_pathc; i++) {
			if (!stat(found.gl_pathv[i], &status) && (status.st_mode & S_IROTH))
				append_text(&files, " %s", found.gl_pathv[i]);
		}
		globfree(&found);
	}
	if (!*files) {
		all_well(
			exam, "CPU registers",
			"no unprivileged user can interrupt a TT core by reading its registers through /sys");
		return;
	}
	fix = format_text("chmod o-r%s", files);
	undo = format_text("chmod o+r%s", files);
	warning(exam, "CPU registers", fix,
		"any user may interrupt a TT core by reading its registers through /sys");
	make_fixable(exam, REPEAT_AT_BOOT, undo);
}

void check_users(struct examination *exam)
{
	check_fence(exam);
	check_perf(exam);
	check_asking_files(exam);
}
