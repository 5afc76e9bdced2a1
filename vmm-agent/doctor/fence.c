// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/fence.h"

#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "doctor/checks.h"
#include "doctor/shell.h"

#define CGROUPS "/sys/fs/cgroup/"
/* Where set-property keeps a slice's setting. */
#define SETTING_FOLDER "/etc/systemd/system.control/%s.d"
#define SETTING_FILE SETTING_FOLDER "/50-AllowedCPUs.conf"

/* Empty if the slice has no limit of its own. */
static struct cpus effective_cpus(const char *slice)
{
	char *path AUTO_FREE = format_text(CGROUPS "%s/cpuset.cpus.effective", slice);

	return cpus_from_file(path);
}

static struct cpus configured_cpus(const char *slice)
{
	char *command AUTO_FREE = format_text("systemctl show -p AllowedCPUs --value %s", slice);
	char *list AUTO_FREE = shell_output(command) ?: copy_text("");
	struct error ignored;
	struct cpus cpus;

	list[strcspn(list, "\n")] = '\0';
	for (char *space = strchr(list, ' '); space; space = strchr(space, ' '))
		*space = ',';
	return cpus_parse(list, &cpus, &ignored) ? (struct cpus){ 0 } : cpus;
}

/* An empty AllowedCPUs would not do: Linux refuses to empty the cpuset of running processes. */
char *fence_removal(const char *slice, const char *list)
{
	struct cpus possible = cpus_from_file(CPU_FOLDER "possible");
	char *all AUTO_FREE = cpus_text(&possible);

	return format_text(FENCE_SETTER "%s AllowedCPUs=%s; rm -f " SETTING_FILE
					"; " UNDO_FOLDER SETTING_FOLDER "; systemctl daemon-reload",
			   slice, *list ? list : all, slice, slice);
}

bool fence_allows(const char *slice, const char *list)
{
	struct cpus offered = effective_cpus("."), allowed = effective_cpus(slice), wanted;
	struct error ignored;

	if (cpus_parse(list, &wanted, &ignored))
		return false;
	wanted = cpus_without(&wanted, &allowed);
	return !cpus_count(&allowed) || !cpus_overlap(&wanted, &offered);
}

/* One that has not started yet, as user.slice before a login, will get what is configured. */
static bool is_fenced(const struct examination *exam, const char *slice)
{
	char *folder AUTO_FREE = format_text(CGROUPS "%s", slice);
	struct cpus allowed = access(folder, F_OK) ? configured_cpus(slice) : effective_cpus(slice);

	/* Without a limit it has the root's CPUs, which lack those of partitions. */
	if (!cpus_count(&allowed))
		allowed = effective_cpus(".");
	return cpus_count(&allowed) && !cpus_overlap(&allowed, &exam->cores);
}

/* A slice that was limited before gains no CPU. */
static void append_fencing(const struct examination *exam, const char *slice, char **fix,
			   char **undo)
{
	struct cpus former = configured_cpus(slice), left = cpus_without(&former, &exam->cores);
	char *former_list AUTO_FREE = cpus_text(&former), *list AUTO_FREE = cpus_text(&left);
	char *setting AUTO_FREE = format_text(SETTING_FILE, slice), *removal AUTO_FREE = NULL;

	append_step(fix, FENCE_SETTER "%s AllowedCPUs=%s", slice, *list ? list : exam->other_list);
	if (*former_list && !access(setting, F_OK)) {
		append_step(undo, FENCE_SETTER "%s AllowedCPUs=%s", slice, former_list);
	} else {
		removal = fence_removal(slice, former_list);
		append_step(undo, "%s", removal);
	}
}

void check_fence(struct examination *exam)
{
	static const char *const slices[] = { "user.slice", "system.slice" };
	char *open_ones AUTO_FREE = copy_text("");
	char *fix AUTO_FREE = copy_text(""), *undo AUTO_FREE = copy_text("");

	if (!systemd_is_running())
		return;
	for (size_t i = 0; i < ARRAY_SIZE(slices); i++) {
		if (is_fenced(exam, slices[i]))
			continue;
		append_text(&open_ones, " %s", slices[i]);
		append_fencing(exam, slices[i], &fix, &undo);
	}
	if (!*open_ones) {
		all_well(exam, "fence", "users and services cannot run on the TT cores");
		return;
	}
	warning(exam, "fence", fix,
		"any process in these systemd slices may move to a TT core and set timers that interrupt the VMs there:%s",
		open_ones);
	make_fixable(exam, LASTS_BY_ITSELF, undo);
}
