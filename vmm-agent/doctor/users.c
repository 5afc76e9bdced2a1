// SPDX-License-Identifier: GPL-2.0-only
/* Can a user without privileges aim work at the TT cores, or edit what the fixes have written? */
#include <stdlib.h>
#include <sys/stat.h>

#include "base/file.h"
#include "doctor/checks.h"
#include "doctor/fixes.h"
#include "doctor/grub.h"
#include "doctor/shell.h"

#define PARANOIA "/proc/sys/kernel/perf_event_paranoid"
#define SYSCTL_FILE "/etc/sysctl.d/tt-vm.conf"

/* Debian's kernels know level 3, which others take for 2. */
void check_perf(struct examination *exam)
{
	char *level AUTO_FREE = read_file(PARANOIA);
	char *writer AUTO_FREE = shell_file_writer(SYSCTL_FILE, "kernel.perf_event_paranoid=3");
	char *fix AUTO_FREE = format_text("%s && sysctl -p " SYSCTL_FILE, writer);
	char *undo AUTO_FREE = copy_text("rm -f " SYSCTL_FILE);

	if (!level || strtol(level, NULL, 10) >= 3) {
		all_well(exam, "perf", "only privileged users may use perf events");
		return;
	}
	warning(exam, "perf", fix, "any user may interrupt a TT core with perf events");
	append_restoring(&undo, PARANOIA);
	make_fixable(exam, LASTS_BY_ITSELF, undo);
}

/* Earlier versions wrote them with the caller's umask. */
void check_permissions(struct examination *exam)
{
	static const char *const paths[] = { FIXES_AT_BOOT, FIXES_UNDO, GRUB_FOLDER, GRUB_FILE,
					     SYSCTL_FILE };
	char *open_ones AUTO_FREE = copy_text(""), *fix AUTO_FREE = NULL;
	struct stat status;

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++) {
		if (!stat(paths[i], &status) &&
		    ((status.st_mode & S_IWOTH) || ((status.st_mode & S_IWGRP) && status.st_gid)))
			append_text(&open_ones, " %s", paths[i]);
	}
	if (!*open_ones)
		return;
	fix = format_text("chmod go-w%s  # and read them, in case somebody has", open_ones);
	warning(exam, "permissions", fix, "root runs what is in these, and others may edit them:%s",
		open_ones);
}
