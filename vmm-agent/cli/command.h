/* SPDX-License-Identifier: GPL-2.0-only */
/* The commands of tt-vm, and their parsed arguments. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "plan/simulation.h"

struct arguments {
	bool help;
	bool json;
	json_object *params; /* the options, under the names that the API has for them */
	int nr_operands;
	char **operands;
	char **program; /* NULL-terminated; NULL if there is none */
};

struct command {
	const char *name;
	int (*run)(const struct arguments *arguments, struct error *error);
	int least_operands;
	int most_operands;
	bool takes_program;
	const char *usage;
	const char *options; /* their names, each with a space on both sides */
	const char *summary;
	const char *example;
};

/* @argv starts with the command's name. */
int arguments_parse(const struct command *command, int argc, char **argv,
		    struct arguments *arguments, struct error *error);
void command_print_help(const struct command *command);
/* For the options that make up a policy. */
int require_option(const struct arguments *arguments, const char *name, struct error *error);
/* A budget and a period, or what stands for them. */
int require_timing(const struct arguments *arguments, struct error *error);

/* vm_commands.c */
int command_add(const struct arguments *arguments, struct error *error);
int command_update(const struct arguments *arguments, struct error *error);
int command_remove(const struct arguments *arguments, struct error *error);
int command_hook(const struct arguments *arguments, struct error *error);

/* report_commands.c */
int command_list(const struct arguments *arguments, struct error *error);
int command_status(const struct arguments *arguments, struct error *error);

/* events_command.c, recording_command.c */
int command_events(const struct arguments *arguments, struct error *error);
int command_recording(const struct arguments *arguments, struct error *error);

/* program_commands.c */
int command_run(const struct arguments *arguments, struct error *error);
int command_submit(const struct arguments *arguments, struct error *error);

/* fleet_commands.c, flavor_command.c, metrics.c */
int command_capacity(const struct arguments *arguments, struct error *error);
int command_realign(const struct arguments *arguments, struct error *error);
int command_oci_hook(const struct arguments *arguments, struct error *error);
int command_provider_config(const struct arguments *arguments, struct error *error);
int command_flavor(const struct arguments *arguments, struct error *error);
int command_metrics(const struct arguments *arguments, struct error *error);

/* pacemaker_commands.c */
int command_pacemaker(const struct arguments *arguments, struct error *error);
int command_ocf_agent(const struct arguments *arguments, struct error *error);

/* doctor_command.c, measure_command.c, timeline.c, top.c */
int command_doctor(const struct arguments *arguments, struct error *error);
int command_measure(const struct arguments *arguments, struct error *error);
int command_timeline(const struct arguments *arguments, struct error *error);
int command_top(const struct arguments *arguments, struct error *error);

/* size_command.c, reload_command.c, verify_command.c */
int command_size(const struct arguments *arguments, struct error *error);
int command_reload(const struct arguments *arguments, struct error *error);
int command_verify(const struct arguments *arguments, struct error *error);

/* workload_commands.c */
/* Reads and runs the file that is the operand. Both must be released even if this fails. */
int simulate_file(const struct arguments *arguments, struct workload *workload,
		  struct simulation *simulation, struct notes *notes, struct error *error);
int command_simulate(const struct arguments *arguments, struct error *error);
int command_plan(const struct arguments *arguments, struct error *error);
int command_load(const struct arguments *arguments, struct error *error);
int command_dump(const struct arguments *arguments, struct error *error);

#endif /* CLI_COMMAND_H */
