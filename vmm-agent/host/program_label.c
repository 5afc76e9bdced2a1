// SPDX-License-Identifier: GPL-2.0-only
#include "host/program_label.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define PREFIX "program "
#define CLAIM_PREFIX "claim "
/* Of an earlier version, whose tasks outlast an upgrade. It has no KIND and no CORES. */
#define FORMER_PREFIX "seeks "
/* Linux keeps no more of a thread's name. */
#define THREAD_NAME_LIMIT 15
/* A task with a longer list stays on its core. */
#define CORES_LIMIT 160
#define ANY_CORES "*"
#define NO_OTHER_CORES "-"

int choice_by_name(const char *pattern, struct thread_choice *choice, struct error *error)
{
	if (!*pattern)
		return invalid(error, "a thread's name is empty");
	if (strlen(pattern) > PATTERN_LIMIT)
		return invalid(error, "'%.80s' is longer than %d bytes", pattern, PATTERN_LIMIT);
	if (strlen(pattern) > THREAD_NAME_LIMIT && !strpbrk(pattern, "*?[\\"))
		return invalid(
			error,
			"no thread can be named '%s', because Linux keeps only the first %d bytes of a name; 'ps -eLo comm' shows the names",
			pattern, THREAD_NAME_LIMIT);
	choice->kind = CHOICE_NAME;
	text_copy(choice->pattern, sizeof(choice->pattern), pattern);
	return 0;
}

/* Returns what follows them. */
static char *read_cores(char *text, struct program_label *label)
{
	size_t length = strcspn(text + (*text == ' '), " ");
	char *list AUTO_FREE = format_text("%.*s", (int)length, text + (*text == ' '));
	struct error stays;

	label->may_move = !strcmp(list, ANY_CORES) || (strcmp(list, NO_OTHER_CORES) != 0 &&
						       !cpus_parse(list, &label->cores, &stays));
	return text + (*text == ' ') + length;
}

/* Returns what follows it. */
static const char *read_claim(const char *text, struct program_label *label)
{
	int length;

	*label->claim = '\0';
	*label->suffix = '\0';
	if (!text_starts_with(text, CLAIM_PREFIX))
		return text;
	text += strlen(CLAIM_PREFIX);
	length = (int)strcspn(text, " ");
	snprintf(label->claim, sizeof(label->claim), "%.*s", length, text);
	text += length + (text_starts_with(text + length, " .") ? 2 : 0);
	length = (int)strcspn(text, " ");
	snprintf(label->suffix, sizeof(label->suffix), "%.*s", length, text);
	return text + length + (text[length] == ' ');
}

bool program_label_read(const struct ssm_ioc_binding *binding, struct program_label *label)
{
	const char *text = read_claim(binding->label, label);
	bool is_former = text_starts_with(text, FORMER_PREFIX);
	struct thread_choice *choice = &label->choice;
	char *rest;

	if (!is_former && !text_starts_with(text, PREFIX))
		return false;
	label->pid = (pid_t)strtol(strchr(text, ' '), &rest, 10);
	label->started_ns = strtoull(rest, &rest, 10);
	label->bind_flags = (u32)strtoul(rest, &rest, 10);
	label->may_move = false;
	label->cores = (struct cpus){ 0 };
	if (!is_former) {
		choice->kind = (enum choice_kind)strtoul(rest, &rest, 10);
		rest = read_cores(rest, label);
	}
	text_copy(choice->pattern, sizeof(choice->pattern), rest + (*rest == ' '));
	if (is_former)
		choice->kind = *choice->pattern ? CHOICE_NAME : CHOICE_REAL_TIME;
	return true;
}

struct ssm_ioc_binding program_binding(const struct program_label *label, pid_t tid)
{
	struct ssm_ioc_binding binding = { .tid = tid, .flags = label->bind_flags };
	char *list AUTO_FREE = cpus_count(&label->cores) ? cpus_text(&label->cores) :
							   copy_text(ANY_CORES);
	char *claim AUTO_FREE =
		*label->claim ? format_text(CLAIM_PREFIX "%s .%s ", label->claim, label->suffix) :
				copy_text("");

	snprintf(binding.label, sizeof(binding.label), "%s" PREFIX "%d %llu %u %u %s %s", claim,
		 label->pid, label->started_ns, label->bind_flags, label->choice.kind,
		 label->may_move && strlen(list) <= CORES_LIMIT ? list : NO_OTHER_CORES,
		 label->choice.pattern);
	return binding;
}

char *program_awaited_thread(const struct ssm_ioc_binding *binding)
{
	struct program_label label;

	if (binding->tid || !program_label_read(binding, &label))
		return NULL;
	if (!label.pid)
		return copy_text("its container");
	if (label.choice.kind == CHOICE_IO)
		return format_text("a vhost worker or an I/O thread of process %d", label.pid);
	if (label.choice.kind == CHOICE_NAME)
		return format_text("a thread of process %d named '%s'", label.pid,
				   label.choice.pattern);
	if (label.choice.kind == CHOICE_REAL_TIME)
		return format_text("a SCHED_FIFO or SCHED_RR thread of process %d", label.pid);
	return format_text("a daemon that process %d may have started", label.pid);
}
