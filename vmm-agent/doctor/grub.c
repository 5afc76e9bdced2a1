// SPDX-License-Identifier: GPL-2.0-only
#include "doctor/grub.h"

#include <string.h>

#include "base/file.h"
#include "doctor/boot_options.h"
#include "doctor/shell.h"

#define NO_WATCHDOG " tsc=nowatchdog"

/* These files are shell scripts, which grub-mkconfig reads in this order. GRUB adds tuned's last. */
static struct boot_options options_of_others(void)
{
	char *line AUTO_FREE = shell_output(
		"for file in /etc/default/grub " GRUB_FOLDER "/*.cfg /etc/tuned/bootcmdline; do\n"
		"[ $file = " GRUB_FILE " ] || [ ! -r $file ] || . $file >&2 </dev/null; done\n"
		"printf %s \"$GRUB_CMDLINE_LINUX $GRUB_CMDLINE_LINUX_DEFAULT $TUNED_BOOT_CMDLINE\"");

	return boot_options_parse(line ?: "");
}

static void append_option(char **line, const char *start, const struct cpus *some,
			  const struct cpus *more)
{
	struct cpus all = cpus_in_either(some, more);
	char *list AUTO_FREE = cpus_text(&all), *before AUTO_FREE = *line;

	*line = format_text("%s%s%s", before, start, list);
}

char *grub_options(const struct cpus *cores, bool stops_tsc_watchdog)
{
	struct cpus online = cpus_from_file(CPU_FOLDER "online");
	struct cpus others = cpus_without(&online, cores), apart, left;
	struct boot_options theirs = options_of_others();
	char *ours AUTO_FREE = read_file(GRUB_FILE), *line = copy_text("");

	apart = cpus_in_either(&theirs.isolated, &theirs.tickless);
	left = cpus_without(&others, &apart);
	/* Linux needs a CPU for itself. */
	if (!cpus_count(&left)) {
		theirs = (struct boot_options){ 0 };
		left = others;
	}
	if (cpus_overlap(&left, &theirs.irq_affinity))
		left = cpus_in_both(&left, &theirs.irq_affinity);
	append_option(&line, "isolcpus=managed_irq,domain,", cores, &theirs.isolated);
	append_option(&line, " nohz_full=", cores, &theirs.tickless);
	append_option(&line, " rcu_nocbs=", cores, &theirs.rcu_offloaded);
	append_option(&line, " irqaffinity=", &left, &left);
	/* The watchdog may be off only because an earlier fix has stopped it. */
	if (stops_tsc_watchdog || (ours && strstr(ours, NO_WATCHDOG)))
		append_text(&line, NO_WATCHDOG);
	return line;
}

/* Of two isolcpus or nohz_full options with different CPUs, Linux would drop the later one. */
char *grub_fix(const char *options)
{
	char *lines AUTO_FREE = format_text(
		"tt_vm_rest() { printf %%s \"$1\" | sed -E \"s/(^|\\s)(isolcpus|nohz.full|rcu.nocbs|irqaffinity)=\\S*//g\"; }\n"
		"GRUB_CMDLINE_LINUX_DEFAULT=$(tt_vm_rest \"$GRUB_CMDLINE_LINUX_DEFAULT\")\n"
		"GRUB_CMDLINE_LINUX=\"$(tt_vm_rest \"$GRUB_CMDLINE_LINUX\") %s\"",
		options);
	char *writer AUTO_FREE = shell_file_writer(GRUB_FILE, lines);

	return format_text("%s && " GRUB_UPDATE "  # then reboot", writer);
}
