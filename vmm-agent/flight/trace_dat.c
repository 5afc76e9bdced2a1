// SPDX-License-Identifier: GPL-2.0-only
/*
 * A recording in version 6 of trace-cmd's file format, which KernelShark opens. libtracecmd writes
 * only what comes from a live tracefs.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "flight/flight.h"

#define PAGE 4096
#define DELTA_BITS 27
#define LENGTH_BITS 5
#define SWITCH_ID 1
#define NOTE_ID 2

#define FIELD(declaration, offset, size, is_signed) \
	"\tfield:" declaration ";\toffset:" #offset ";\tsize:" #size ";\tsigned:" #is_signed ";\n"

/* clang-format off */
#define COMMON_FIELDS \
	FIELD("unsigned short common_type", 0, 2, 0) \
	FIELD("unsigned char common_flags", 2, 1, 0) \
	FIELD("unsigned char common_preempt_count", 3, 1, 0) \
	FIELD("int common_pid", 4, 4, 1) "\n"

static const char page_format[] =
	FIELD(" u64 timestamp", 0, 8, 0)
	FIELD(" local_t commit", 8, 8, 1)
	FIELD(" int overwrite", 8, 1, 1)
	FIELD(" char data", 16, 4080, 1);

static const char switch_format[] =
	"name: sched_switch\nID: 1\nformat:\n" COMMON_FIELDS
	FIELD("char prev_comm[16]", 8, 16, 0)
	FIELD("pid_t prev_pid", 24, 4, 1)
	FIELD("int prev_state", 28, 4, 1)
	FIELD("char next_comm[16]", 32, 16, 0)
	FIELD("pid_t next_pid", 48, 4, 1)
	"\nprint fmt: \"prev_comm=%s prev_pid=%d prev_state=%d ==> next_comm=%s next_pid=%d\", REC->prev_comm, REC->prev_pid, REC->prev_state, REC->next_comm, REC->next_pid\n";

static const char note_format[] =
	"name: tt_vm\nID: 2\nformat:\n" COMMON_FIELDS
	FIELD("char text[96]", 8, 96, 0)
	"\nprint fmt: \"%s\", REC->text\n";
/* clang-format on */

struct event {
	uint16_t type;
	uint16_t flags;
	int32_t pid;
	union {
		struct {
			char prev_comm[16];
			int32_t prev_pid;
			int32_t prev_state;
			char next_comm[16];
			int32_t next_pid;
		};
		char text[96];
	};
};

struct page {
	uint64_t start_ns;
	uint64_t used;
	char data[PAGE - 16];
};

struct pages {
	size_t count;
	struct page *each;
	u64 last_ns;
};

static void add_event(struct pages *pages, u64 time_ns, const struct event *event)
{
	struct page *page = pages->count ? &pages->each[pages->count - 1] : NULL;
	uint32_t header;

	if (!page || page->used + sizeof(header) + sizeof(*event) > sizeof(page->data) ||
	    (time_ns - pages->last_ns) >> DELTA_BITS) {
		pages->each = grow(pages->each, pages->count, sizeof(*page));
		page = &pages->each[pages->count++];
		*page = (struct page){ .start_ns = time_ns };
		pages->last_ns = time_ns;
	}
	header = (uint32_t)((time_ns - pages->last_ns) << LENGTH_BITS | sizeof(*event) / 4);
	memcpy(page->data + page->used, &header, sizeof(header));
	memcpy(page->data + page->used + sizeof(header), event, sizeof(*event));
	page->used += sizeof(header) + sizeof(*event);
	pages->last_ns = time_ns;
}

static void copy_printable(char *buffer, size_t size, const char *text)
{
	char *printable AUTO_FREE = text_printable(text);

	text_copy(buffer, size, printable);
}

static char *note_of(const struct moment *moment)
{
	switch (moment->kind) {
	case SSM_MOMENT_TURN:
		return moment->id ? format_text("turn of task %d %s", moment->id, moment->name) :
				    copy_text("no task's turn");
	case SSM_MOMENT_HANDLER:
		return format_text("interrupt %d %s", moment->id, moment->name);
	case SSM_MOMENT_HANDLER_END:
		return copy_text("end of the interrupt");
	case SSM_MOMENT_LATE_TIMER:
		return format_text("the slot timer is %d ns late", moment->id);
	default:
		return format_text("trouble for task %d %s", moment->id, moment->name);
	}
}

/* Who ran before the first switch is not known. */
static void fill_pages(const struct flight *flight, struct pages *pages, char **names)
{
	const struct moment *running = NULL;

	for (size_t i = 0; i < flight->count; i++) {
		const struct moment *moment = &flight->moments[i];
		struct event event = { NOTE_ID, .pid = running ? running->id : 0, .text = "" };
		char *note AUTO_FREE = NULL;

		if (moment->kind == SSM_MOMENT_SWITCH) {
			event.type = SWITCH_ID;
			copy_printable(event.prev_comm, sizeof(event.prev_comm),
				       running ? running->name : "<unknown>");
			event.prev_pid = event.pid;
			event.prev_state = moment->sleeps;
			copy_printable(event.next_comm, sizeof(event.next_comm), moment->name);
			event.next_pid = moment->id;
			if (moment->id && *event.next_comm)
				append_text(names, "%d %s\n", moment->id, event.next_comm);
			running = moment;
		} else {
			note = note_of(moment);
			copy_printable(event.text, sizeof(event.text), note);
		}
		add_event(pages, moment->time_ns, &event);
	}
}

/* The format takes the byte order that the file declares, which is this machine's. */
static void put_32(FILE *file, uint32_t number)
{
	fwrite(&number, sizeof(number), 1, file);
}

static void put_64(FILE *file, uint64_t number)
{
	fwrite(&number, sizeof(number), 1, file);
}

static void put_word(FILE *file, const char *word)
{
	fwrite(word, strlen(word) + 1, 1, file);
}

static void put_text(FILE *file, const char *text)
{
	put_64(file, strlen(text));
	fputs(text, file);
}

static void put_system(FILE *file, const char *name, const char *format)
{
	put_word(file, name);
	put_32(file, 1);
	put_text(file, format);
}

static void put_header(FILE *file, const char *names)
{
	put_word(file, "\x17\x08\x44tracing6");
	fputc(__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__, file);
	fputc(sizeof(uint64_t), file);
	put_32(file, PAGE);
	put_word(file, "header_page");
	put_text(file, page_format);
	put_word(file, "header_event");
	put_text(file, "# compressed entry header\n");
	/* None of ftrace's own events, two other systems, no symbols and no printk formats. */
	put_32(file, 0);
	put_32(file, 2);
	put_system(file, "sched", switch_format);
	put_system(file, "tt_vm", note_format);
	put_32(file, 0);
	put_32(file, 0);
	put_text(file, names);
}

static void put_cpus(FILE *file, u32 core, const struct pages *pages)
{
	u64 start;

	put_32(file, core + 1);
	put_word(file, "flyrecord");
	start = ssm_round_up((u64)ftell(file) + (core + 1ULL) * 2 * sizeof(uint64_t), PAGE);
	for (u32 cpu = 0; cpu <= core; cpu++) {
		put_64(file, start);
		put_64(file, cpu == core ? pages->count * PAGE : 0);
	}
	fseek(file, (long)start, SEEK_SET);
	fwrite(pages->each, PAGE, pages->count, file);
}

int flight_write_trace_dat(const struct flight *flight, const char *path, struct error *error)
{
	FILE *file CLEANUP(close_stream) = fopen(path, "we");
	char *names AUTO_FREE = copy_text("");
	struct pages pages = { 0 };

	if (!file || ftell(file) < 0)
		return failed_by(error, errno, "cannot write %.300s", path);
	fill_pages(flight, &pages, &names);
	put_header(file, names);
	put_cpus(file, flight->core, &pages);
	free(pages.each);
	return fflush(file) || ferror(file) ? failed_by(error, errno, "cannot write %.300s", path) :
					      0;
}
