// SPDX-License-Identifier: GPL-2.0-only
#include "verify/trace_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <kbuffer.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "model/cpus.h"

/* Of sched_switch's prev_state. A stock kernel parks a thread in the state that is shown as I. */
#define STATE_MASK 0xff
#define STATE_UNINTERRUPTIBLE 0x02
#define STATE_IDLE 0x80

/* In the order of enum trace_kind. */
static const struct {
	const char *system, *name, *fields[2];
} wanted[] = {
	{ "sched", "sched_switch", { "next_pid", "prev_state" } },
	{ "sched", "sched_waking", { "pid", "pid" } },
	{ "sched", "sched_wakeup", { "pid", "pid" } },
	{ "timer", "hrtimer_start", { "hrtimer", "expires" } },
	{ "raw_syscalls", "sys_enter", { "id", "id" } },
};

struct format {
	int id;
	struct tep_format_field *fields[2];
};

struct cpu_buffer {
	u32 cpu;
	int fd;
	void *page;
	struct kbuffer *parser;
	void *record; /* the next; NULL if the page is used up */
	unsigned long long ns;
};

struct trace_reader {
	struct tracefs_instance *instance;
	struct tep_handle *tep;
	struct format formats[ARRAY_SIZE(wanted)];
	struct tep_format_field *type, *flags, *pid;
	size_t page_size;
	size_t nr_buffers;
	struct cpu_buffer *buffers;
};

struct drain {
	void (*take)(const struct trace_event *event, void *context);
	void *context;
	int cause; /* of a failed read */
};

/* Only these, since parsing all of a system's formats takes long. */
static int read_formats(struct trace_reader *reader, struct error *error)
{
	reader->tep = tep_alloc();
	if (!reader->tep)
		exit_for_lack_of("memory");
	tep_set_file_bigendian(reader->tep,
			       tep_is_bigendian() ? TEP_BIG_ENDIAN : TEP_LITTLE_ENDIAN);
	for (size_t i = 0; i < ARRAY_SIZE(wanted); i++) {
		struct format *format = &reader->formats[i];
		struct tep_event *event = NULL;
		int size = 0;
		char *text AUTO_FREE = tracefs_event_file_read(reader->instance, wanted[i].system,
							       wanted[i].name, "format", &size);

		if (text)
			tep_parse_format(reader->tep, &event, text, (unsigned long)size,
					 wanted[i].system);
		for (size_t field = 0; field < ARRAY_SIZE(format->fields); field++) {
			format->fields[field] =
				event ? tep_find_field(event, wanted[i].fields[field]) : NULL;
			if (!format->fields[field])
				return failed(error, "this kernel's trace has no %s in %s",
					      wanted[i].fields[field], wanted[i].name);
		}
		format->id = event->id;
		reader->type = tep_find_common_field(event, "common_type");
		reader->flags = tep_find_common_field(event, "common_flags");
		reader->pid = tep_find_common_field(event, "common_pid");
	}
	return 0;
}

static int open_buffer(struct trace_reader *reader, u32 cpu, struct error *error)
{
	char *path AUTO_FREE = format_text("per_cpu/cpu%u/trace_pipe_raw", cpu);
	int fd = tracefs_instance_file_open(reader->instance, path,
					    O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	struct cpu_buffer buffer = { .cpu = cpu, .fd = fd };

	if (fd < 0)
		return failed_by(error, errno, "cannot open the trace of CPU %u", cpu);
	buffer.page = allocate(1, reader->page_size);
	buffer.parser = kbuffer_alloc(KBUFFER_LSIZE_SAME_AS_HOST, KBUFFER_ENDIAN_SAME_AS_HOST);
	if (!buffer.parser)
		exit_for_lack_of("memory");
	reader->buffers = grow(reader->buffers, reader->nr_buffers, sizeof(buffer));
	reader->buffers[reader->nr_buffers++] = buffer;
	return 0;
}

int trace_reader_open(struct tracefs_instance *instance, struct trace_reader **reader,
		      struct error *error)
{
	struct cpus present = cpus_from_file(CPU_FOLDER "present");

	*reader = allocate(1, sizeof(**reader));
	(*reader)->instance = instance;
	(*reader)->page_size = (size_t)getpagesize();
	for_each_cpu(cpu, &present) {
		if (open_buffer(*reader, cpu, error))
			return -1;
	}
	return read_formats(*reader, error);
}

void trace_reader_release(struct trace_reader **reader)
{
	if (!*reader)
		return;
	for (size_t i = 0; i < (*reader)->nr_buffers; i++) {
		close((*reader)->buffers[i].fd);
		kbuffer_free((*reader)->buffers[i].parser);
		free((*reader)->buffers[i].page);
	}
	tep_free((*reader)->tep);
	free((*reader)->buffers);
	free(*reader);
	*reader = NULL;
}

static u64 value_of(struct tep_format_field *field, const void *record)
{
	unsigned long long value = 0;

	tep_read_number_field(field, record, &value);
	return value;
}

static enum activity activity_after(u64 state)
{
	state &= STATE_MASK;
	if (!state || state == STATE_IDLE)
		return WAITING;
	return state == STATE_UNINTERRUPTIBLE ? BLOCKED : ASLEEP;
}

static void pass_on(const struct trace_reader *reader, const struct cpu_buffer *buffer,
		    const struct drain *drain)
{
	const void *record = buffer->record;
	int id = (int)value_of(reader->type, record);
	struct trace_event event = {
		.ns = buffer->ns,
		.cpu = buffer->cpu,
		.current = (pid_t)value_of(reader->pid, record),
		.in_interrupt = value_of(reader->flags, record) & FLAG_HARD_INTERRUPT,
	};
	u64 first, second;

	while (reader->formats[event.kind].id != id) {
		if (++event.kind == ARRAY_SIZE(wanted))
			return;
	}
	first = value_of(reader->formats[event.kind].fields[0], record);
	second = value_of(reader->formats[event.kind].fields[1], record);
	if (event.kind <= TRACE_WAKE_UP)
		event.thread = (pid_t)first;
	if (event.kind == TRACE_SWITCH)
		event.leaves_as = activity_after(second);
	if (event.kind == TRACE_TIMER) {
		event.timer = first;
		event.expires_ns = second;
	}
	drain->take(&event, drain->context);
}

static void refill(const struct trace_reader *reader, struct cpu_buffer *buffer,
		   struct drain *drain)
{
	while (!buffer->record) {
		ssize_t size = read(buffer->fd, buffer->page, reader->page_size);

		/* A CPU that has never been online has no buffer. */
		if (size < 0 && errno != EAGAIN && errno != ENODEV)
			drain->cause = errno;
		if (size <= 0)
			return;
		kbuffer_load_subbuffer(buffer->parser, buffer->page);
		/* This has to be asked before the first event is passed. */
		if (kbuffer_missed_events(buffer->parser))
			drain->take(&(struct trace_event){ TRACE_LOSS, .ns = kbuffer_timestamp(
									       buffer->parser) },
				    drain->context);
		buffer->record = kbuffer_read_event(buffer->parser, &buffer->ns);
	}
}

/* Takes out of @due those that have nothing before @until_ns. */
static struct cpu_buffer *earliest(struct cpu_buffer **due, size_t *count, u64 until_ns)
{
	struct cpu_buffer *best = NULL;

	for (size_t i = *count; i--;) {
		if (!due[i]->record || due[i]->ns >= until_ns)
			due[i] = due[--*count];
		else if (!best || due[i]->ns < best->ns)
			best = due[i];
	}
	return best;
}

int trace_reader_drain(struct trace_reader *reader, u64 until_ns,
		       void (*take)(const struct trace_event *event, void *context), void *context,
		       struct error *error)
{
	struct cpu_buffer **due AUTO_FREE =
		allocate(reader->nr_buffers, sizeof(struct cpu_buffer *));
	struct drain drain = { take, context, 0 };
	size_t count = reader->nr_buffers;
	struct cpu_buffer *buffer;

	/* Silence would look like threads that sleep, or that never get their turn. */
	if (tracefs_trace_is_on(reader->instance) != 1)
		return failed(error, "somebody has turned the trace off");
	for (size_t i = 0; i < count; i++) {
		due[i] = &reader->buffers[i];
		refill(reader, due[i], &drain);
	}
	while ((buffer = earliest(due, &count, until_ns))) {
		pass_on(reader, buffer, &drain);
		buffer->record = kbuffer_next_event(buffer->parser, &buffer->ns);
		refill(reader, buffer, &drain);
	}
	return drain.cause ? failed_by(error, drain.cause, "cannot read the trace") : 0;
}
