/* SPDX-License-Identifier: GPL-2.0-only */
/* What the doctor's checks share: the host as it was found, and the ways to report on it. */
#ifndef DOCTOR_CHECKS_H
#define DOCTOR_CHECKS_H

#include "doctor/boot_options.h"
#include "doctor/undo_step.h"
#include "model/config.h"

/* After a problem no VM can be admitted. After a warning, one may lose time in its slots. */
enum level { LEVEL_OK, LEVEL_WARNING, LEVEL_PROBLEM };

struct examination {
	struct cpus cores;
	char *core_list;
	char *other_list; /* where the rest of Linux belongs */
	bool has_others;
	struct cpus refuge; /* of those, the ones that are set apart for nobody else */
	char *refuge_list;
	struct boot_options boot;
	char *boot_fix;
	bool has_grub;
	u64 slot_ns;
	u32 housekeeping_budget;
	u32 housekeeping_period;
	json_object *bound_threads; /* their IDs */
	json_object *listing; /* the agent's, or NULL if it does not answer */
	json_object *findings;
};

/* @fix is NULL if all is well. It goes to a shell, so it holds no text of anyone else's. */
void add_finding(struct examination *exam, const char *check, enum level level, const char *fix,
		 const char *format, ...) PRINTF_LIKE(5, 6);
#define all_well(exam, check, ...) add_finding(exam, check, LEVEL_OK, NULL, __VA_ARGS__)
#define warning(exam, check, ...) add_finding(exam, check, LEVEL_WARNING, __VA_ARGS__)
#define problem(exam, check, ...) add_finding(exam, check, LEVEL_PROBLEM, __VA_ARGS__)

enum lasting { LASTS_BY_ITSELF, REPEAT_AT_BOOT, UNTIL_REBOOT };

/* Lets 'doctor --fix' make the latest finding's fix. @undo is steps that undo_step.c knows. */
void make_fixable(struct examination *exam, enum lasting lasting, const char *undo);
/* Appends a command to a line of them. */
void append_step(char **line, const char *format, ...) PRINTF_LIKE(2, 3);
/* Appends to *@undo a command that gives a file in /sys or /proc its present value again. */
void append_restoring(char **undo, const char *path);
/* A warning whose fix is the kernel's command line. */
#define boot_warning(exam, check, ...) \
	(warning(exam, check, (exam)->boot_fix, __VA_ARGS__), make_fixable_by_grub(exam))
void make_fixable_by_grub(struct examination *exam);
json_object *latest_finding(const struct examination *exam);

bool cpu_has_flag(const char *flag);
bool tsc_watchdog_runs(const struct boot_options *boot);

void check_software(struct examination *exam);
void check_stock_kernel(struct examination *exam);
void check_isolation(struct examination *exam);
void check_tuning_daemons(struct examination *exam);
void check_interrupts(struct examination *exam);
void check_kernel_work(struct examination *exam);
void check_vm_states(struct examination *exam);
void check_strays(struct examination *exam);
void check_fence(struct examination *exam);
void check_pods(struct examination *exam);
void check_perf(struct examination *exam);
void check_registers(struct examination *exam);
void check_permissions(struct examination *exam);
void check_clocksource(struct examination *exam);
void check_hardware(struct examination *exam);

#endif /* DOCTOR_CHECKS_H */
