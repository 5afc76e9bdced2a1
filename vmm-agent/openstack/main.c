// SPDX-License-Identifier: GPL-2.0-only
/* tt-vm-nova, the only part of tt-vm that talks to OpenStack. */
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "api/protocol.h"
#include "base/text.h"
#include "base/version.h"
#include "libvirt/nova_files.h"
#include "openstack/instances.h"
#include "openstack/provider.h"
#include "openstack/rounds.h"

/* Each exchange has a limit too. This one also covers what libcurl cannot interrupt. */
#define HOOK_SECONDS 150

static int serve(char **operands, json_object *result, struct error *error)
{
	struct config config CLEANUP(config_release) = { 0 };
	NOVA_CONFIG_FILES(files);

	if (config_load(NULL, &config, error) || !nova_config_find(&config, &files, error) ||
	    (config.nova_files ? *config.nova_files != NULL : !access(NOVA_PROVIDER_CONFIG, F_OK)))
		rounds_serve();
	puts("This host has no Nova, so there is nothing to do.");
	return 0;
}

static int sync_once(char **operands, json_object *result, struct error *error)
{
	return rounds_make_one(error);
}

static int withdraw(char **operands, json_object *result, struct error *error)
{
	struct provider provider;
	CLOUD(cloud);

	if (cloud_open(&cloud, error) || provider_find(&cloud, &provider, error) ||
	    provider_withhold(&cloud, &provider, 0, error))
		return -1;
	printf("Nothing is withheld on %s.\n", provider.name);
	return 0;
}

/* A compute host always reaches Placement, so that is enough to start an ordinary instance. */
static int learn(char **operands, json_object *result, struct error *error)
{
	struct error second;
	struct vm vm = { 0 };
	int64_t charge;
	bool has_note;
	CLOUD(cloud);

	if (vm_set_uuid(&vm, operands[1], error) || cloud_open(&cloud, error))
		return -1;
	nova_records_prune();
	if (!instance_learn(&cloud, operands[0], vm.uuid, &has_note, error)) {
		json_put_bool(result, "has_note", has_note);
		return 0;
	}
	if (!cloud.token)
		return -1;
	if (placement_find_charge(&cloud, vm.uuid, &charge, &second)) {
		error_append(error, "; %s", second.message);
		return -1;
	}
	if (charge)
		return located(error,
			       "Placement charges %lld millicores for it, and Nova's API failed",
			       (long long)charge);
	json_put_string(result, "unanswered", error->message);
	return 0;
}

static int tell(char **operands, json_object *result, struct error *error)
{
	struct vm vm = { 0 };
	CLOUD(cloud);

	if (vm_set_uuid(&vm, operands[0], error) || cloud_open(&cloud, error))
		return -1;
	return instance_tell(&cloud, vm.uuid, operands[1], error);
}

static const struct command {
	const char *name;
	int (*run)(char **operands, json_object *result, struct error *error);
	int least_operands;
	int most_operands;
	bool is_for_hook; /* so it answers as the agent does, with a line of JSON */
	const char *usage;
	const char *summary;
} commands[] = {
	{ "serve", serve, 0, 0, false, "", "Keep Placement's view of this host true" },
	{ "sync", sync_once, 0, 0, false, "", "Do that once, and print how things stand" },
	{ "withdraw", withdraw, 0, 0, false, "", "Remove tt-vm's own allocation from Placement" },
	{ "learn", learn, 2, 2, true, " DOMAIN UUID",
	  "For libvirt's hook: record what an instance's flavor asks for" },
	{ "tell", tell, 1, 2, true, " UUID [NOTE]",
	  "For libvirt's hook: change the note in an instance's description" },
};

static void print_overview(FILE *stream)
{
	fputs("Usage: tt-vm-nova COMMAND\n\n"
	      "Connects this host to OpenStack, with the account in nova-compute's config.\n\n",
	      stream);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(stream, "  %-10s%s\n", commands[i].name, commands[i].summary);
	fputs("\nExit status: 0 done, 1 failed, 2 wrong usage or input.\n", stream);
}

static int answer_hook(const struct command *command, char **operands, struct error *error)
{
	json_object *reply AUTO_JSON = json_object_new_object();
	bool fails;

	alarm(HOOK_SECONDS);
	json_put_int(reply, "version", API_VERSION);
	fails = command->run(operands, json_put_object(reply, "result"), error);
	if (fails) {
		json_object_object_del(reply, "result");
		api_put_error(reply, error);
		*error->message = '\0';
	}
	puts(json_text(reply));
	return fails ? -1 : 0;
}

static int run(int argc, char **argv, struct error *error)
{
	const struct command *command;

	if (argc < 2) {
		print_overview(stderr);
		return invalid(error, "no command given");
	}
	if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h")) {
		print_overview(stdout);
		return 0;
	}
	if (!strcmp(argv[1], "--version")) {
		puts("tt-vm-nova " TT_VM_VERSION);
		return 0;
	}
	command = find_named(commands, "command", argv[1], error);
	if (!command)
		return -1;
	if (argc == 3 && !strcmp(argv[2], "--help")) {
		printf("Usage: tt-vm-nova %s%s\n\n%s.\n", command->name, command->usage,
		       command->summary);
		return 0;
	}
	if (argc - 2 < command->least_operands || argc - 2 > command->most_operands)
		return invalid(error, "usage: tt-vm-nova %s%s", command->name, command->usage);
	return command->is_for_hook ? answer_hook(command, argv + 2, error) :
				      command->run(argv + 2, NULL, error);
}

int main(int argc, char **argv)
{
	char *message AUTO_FREE = NULL;
	struct error error;

	signal(SIGPIPE, SIG_IGN);
	if (!run(argc, argv, &error))
		return STATUS_DONE;
	message = text_printable(error.message);
	if (*message)
		fprintf(stderr, "tt-vm-nova: %s\n", message);
	return (int)error.status;
}
