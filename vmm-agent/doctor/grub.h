/* SPDX-License-Identifier: GPL-2.0-only */
/* The boot options that set the TT cores apart, and the file that gives them to GRUB. */
#ifndef DOCTOR_GRUB_H
#define DOCTOR_GRUB_H

#include "model/cpus.h"

#define GRUB_FOLDER "/etc/default/grub.d"
#define GRUB_FILE "/etc/default/grub.d/tt-vm.cfg"
#define GRUB_UPDATE "update-grub"
#define GRUB_UNDO "rm -f " GRUB_FILE "; " GRUB_UPDATE

/* CPUs that GRUB's other files set apart stay so, since somebody else may depend on that. */
char *grub_options(const struct cpus *cores, bool stops_tsc_watchdog);
/* The command that makes GRUB pass @options, and no others of their kind. */
char *grub_fix(const char *options);

#endif /* DOCTOR_GRUB_H */
