// SPDX-License-Identifier: GPL-2.0-only
/* Will irqbalance or tuned put interrupts back on the TT cores? */
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/process.h"
#include "base/text.h"
#include "doctor/checks.h"
#include "doctor/cpu_mask.h"
#include "doctor/shell.h"

#define BAN_FILE "/etc/tt-vm/irqbalance.env"
#define DROP_IN_FOLDER "/etc/systemd/system/irqbalance.service.d"
#define DROP_IN DROP_IN_FOLDER "/tt-vm.conf"
#define RESTART "systemctl daemon-reload && systemctl try-restart irqbalance"
#define PLAIN_NAME "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-"

static pid_t find_process(const char *name)
{
	DIR *folder CLEANUP(close_folder) = opendir("/proc");

	for (pid_t pid = next_number(folder); pid > 0; pid = next_number(folder)) {
		char *path AUTO_FREE = format_text("/proc/%d/comm", pid);
		char *its AUTO_FREE = read_file(path);
		struct thread_status status;

		if (its && !strcmp(its, name) && thread_read_status(pid, &status) &&
		    !status.is_exiting)
			return pid;
	}
	return 0;
}

/* The value of the last line that says KEY=VALUE, or "". */
static char *setting_in(const char *lines, const char *key)
{
	char *copy AUTO_FREE = copy_text(lines);
	const char *value = "";

	for (char *rest = copy; rest;) {
		const char *line = strsep(&rest, "\n");

		line += strspn(line, " \t");
		if (!text_starts_with(line, key))
			continue;
		line += strlen(key);
		line += strspn(line, " \t");
		if (*line == '=')
			value = line + 1 + strspn(line + 1, " \t\"'");
	}
	return format_text("%.*s", (int)strcspn(value, "\"'#\r"), value);
}

/* Only root may read the environment, so others go by the files that it comes from. */
static char *irqbalance_settings(pid_t pid)
{
	char *path AUTO_FREE = format_text("/proc/%d/environ", pid);
	int fd CLEANUP(close_fd) = open(path, O_RDONLY | O_CLOEXEC);
	char *usual AUTO_FREE = read_file("/etc/default/irqbalance");
	char *ours AUTO_FREE = read_file(BAN_FILE);
	size_t size;
	char *lines = fd < 0 ? NULL : read_fd(fd, &size);

	if (!lines)
		return format_text("%s\n%s", usual ?: "", ours ?: "");
	for (size_t i = 0; i < size; i++) {
		if (!lines[i])
			lines[i] = '\n';
	}
	return lines;
}

/* Either setting replaces the default, and the older one counts first. */
static struct cpus banned_by_irqbalance(pid_t pid)
{
	char *settings AUTO_FREE = irqbalance_settings(pid);
	char *mask AUTO_FREE = setting_in(settings, "IRQBALANCE_BANNED_CPUS");
	char *list AUTO_FREE = setting_in(settings, "IRQBALANCE_BANNED_CPULIST");
	struct cpus cpus = cpus_from_file(CPU_FOLDER "isolated");
	struct cpus tickless = cpus_from_file(CPU_FOLDER "nohz_full");
	struct error ignored;

	if (*mask)
		return cpu_mask_parse(mask);
	if (*list)
		return cpus_parse(list, &cpus, &ignored) ? (struct cpus){ 0 } : cpus;
	return cpus_in_either(&cpus, &tickless);
}

/* Only another file of settings, not Environment=, overrides the unit's own. */
static char *banning_command(const struct cpus *cpus)
{
	char *list AUTO_FREE = cpus_text(cpus);
	char *lines AUTO_FREE =
		format_text("IRQBALANCE_BANNED_CPUS=\nIRQBALANCE_BANNED_CPULIST=%s", list);
	char *ban AUTO_FREE = shell_file_writer(BAN_FILE, lines);
	char *drop_in AUTO_FREE =
		shell_file_writer(DROP_IN, "[Service]\nEnvironmentFile=-" BAN_FILE);

	return format_text("%s && %s && " RESTART, ban, drop_in);
}

static void check_irqbalance(struct examination *exam, pid_t pid)
{
	struct cpus banned = banned_by_irqbalance(pid);
	struct cpus wanted = cpus_in_either(&banned, &exam->cores);
	struct cpus exposed = cpus_without(&exam->cores, &banned);
	char *fix AUTO_FREE = banning_command(&wanted), *list AUTO_FREE = cpus_text(&exposed);

	if (!cpus_count(&exposed)) {
		all_well(exam, "irqbalance", "it moves no interrupt to a TT core");
		return;
	}
	warning(exam, "irqbalance", fix, "it may move interrupts to CPU%s %s at any time",
		cpus_count(&exposed) == 1 ? "" : "s", list);
	if (systemd_is_running())
		make_fixable(exam, LASTS_BY_ITSELF,
			     "rm -f " DROP_IN "; rm -f " BAN_FILE "; " UNDO_FOLDER DROP_IN_FOLDER
			     "; " RESTART);
}

/* A profile that has isolated_cores hands every other CPU to interrupts and workqueues. */
static bool warn_of_tuned_file(struct examination *exam, const char *path)
{
	char *lines AUTO_FREE = read_file(path), *fix AUTO_FREE = NULL;
	char *list AUTO_FREE = setting_in(lines ?: "", "isolated_cores");
	struct cpus isolated, exposed;
	struct error ignored;

	if (cpus_parse(list, &isolated, &ignored))
		return false;
	exposed = cpus_without(&exam->cores, &isolated);
	if (!cpus_count(&exposed))
		return false;
	fix = format_text("editor %s  # add %s to isolated_cores; then systemctl restart tuned",
			  path, exam->core_list);
	warning(exam, "tuned", fix,
		"its isolated_cores leave out CPU %u, so it may put interrupts and the kernel's work there whenever it starts",
		cpus_next(&exposed, 0));
	return true;
}

static bool warn_of_tuned_profile(struct examination *exam, const char *name)
{
	char *pattern AUTO_FREE =
		format_text("/etc/tuned/{%s-variables.conf,{,profiles/}%s/*.conf}", name, name);
	glob_t found CLEANUP(globfree) = { 0 };
	bool warned = false;

	glob(pattern, GLOB_BRACE, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc && !warned; i++) {
		const char *path = found.gl_pathv[i];

		warned = !path[strspn(path, PLAIN_NAME "/")] && warn_of_tuned_file(exam, path);
	}
	return warned;
}

static void check_tuned(struct examination *exam)
{
	char *profiles AUTO_FREE = read_file("/etc/tuned/active_profile");
	bool warned = false;

	if (!profiles || !find_process("tuned"))
		return;
	for (char *rest = profiles; rest;) {
		const char *name = strsep(&rest, " ");

		warned |= *name && warn_of_tuned_profile(exam, name);
	}
	if (!warned)
		all_well(exam, "tuned",
			 "its profile has no isolated_cores that leave out a TT core");
}

void check_tuning_daemons(struct examination *exam)
{
	pid_t irqbalance = find_process("irqbalance");

	if (irqbalance)
		check_irqbalance(exam, irqbalance);
	check_tuned(exam);
}
