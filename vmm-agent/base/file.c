// SPDX-License-Identifier: GPL-2.0-only
#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"

char *read_fd(int fd, size_t *size)
{
	char chunk[4096], *data = NULL;
	FILE *memory = open_memstream(&data, size);
	size_t total = 0;
	ssize_t got = 1;
	int cause = 0;

	if (!memory)
		return NULL;
	while (got && !cause) {
		got = read(fd, chunk, sizeof(chunk));
		if (got < 0)
			cause = errno == EINTR ? 0 : errno;
		else if (fwrite(chunk, 1, (size_t)got, memory) != (size_t)got)
			cause = ENOMEM;
		else
			total += (size_t)got;
		if (total > FILE_SIZE_LIMIT)
			cause = EFBIG;
	}
	if (!fclose(memory) && !cause)
		return data;
	free(data);
	errno = cause ? cause : ENOMEM;
	return NULL;
}

static char *read_path(const char *path, size_t *size)
{
	int fd CLEANUP(close_fd) = open(path, O_RDONLY | O_CLOEXEC);

	return fd < 0 ? NULL : read_fd(fd, size);
}

char *read_file(const char *path)
{
	size_t size;
	char *text = read_path(path, &size);

	if (text && size && text[size - 1] == '\n')
		text[size - 1] = '\0';
	return text;
}

uint64_t read_number(const char *path)
{
	char *text AUTO_FREE = read_file(path);
	uint64_t number;

	return text && text_to_number(text, UINT64_MAX, &number) ? number : 0;
}

int next_number(DIR *folder)
{
	const struct dirent *entry;
	uint64_t number;

	while (folder && (entry = readdir(folder))) {
		if (text_to_number(entry->d_name, INT_MAX, &number))
			return (int)number;
	}
	return -1;
}

void close_folder(DIR **folder)
{
	if (*folder)
		closedir(*folder);
}

void close_stream(FILE **stream)
{
	if (*stream)
		fclose(*stream);
}

int write_file(const char *path, const char *text)
{
	int fd CLEANUP(close_fd) = open(path, O_WRONLY | O_CLOEXEC);

	return fd < 0 || write(fd, text, strlen(text)) < 0 ? -1 : 0;
}

/* A new file, so that neither the umask nor one that a crash has left lets others edit it. */
static bool write_to_disk(const char *path, const char *text)
{
	int fd CLEANUP(close_fd) = -1;

	unlink(path);
	fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
	return fd >= 0 && dprintf(fd, "%s", text) >= 0 && !fsync(fd);
}

int replace_file(const char *path, const char *text, struct error *error)
{
	char *partial AUTO_FREE = format_text("%s.partial", path),
		      *copy AUTO_FREE = copy_text(path);
	const char *folder_name = dirname(copy);
	int folder CLEANUP(close_fd) = -1;

	mkdir(folder_name, 0755);
	if (!write_to_disk(partial, text) || rename(partial, path)) {
		error_set_cause(error, errno, "cannot write %s", path);
		unlink(partial);
		return -1;
	}
	folder = open(folder_name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (folder >= 0)
		fsync(folder);
	return 0;
}

/* Our formats begin with an ASCII character, so its zero byte gives UTF-16 away too. */
static const char *encoding_of(const unsigned char *bytes, size_t size)
{
	if (size >= 4 && (!memcmp(bytes, "\xff\xfe\0\0", 4) || !memcmp(bytes, "\0\0\xfe\xff", 4)))
		return "UTF-32";
	if (size >= 2 && (!memcmp(bytes, "\xff\xfe", 2) || !memcmp(bytes, "\xfe\xff", 2)))
		return "UTF-16";
	if (size >= 2 && !bytes[0] != !bytes[1])
		return bytes[0] ? "UTF-16LE" : "UTF-16BE";
	return "UTF-8";
}

static size_t count_lines(const char *start, const char *end)
{
	size_t lines = 1;

	for (; start < end; start++)
		lines += *start == '\n';
	return lines;
}

int decode_user_text(char *raw, size_t size, char **text, struct error *error)
{
	const char *encoding = encoding_of((unsigned char *)raw, size);
	size_t room = 2 * size;
	char *converted AUTO_FREE = allocate(room + 1, 1), *out = converted;
	iconv_t converter = iconv_open("UTF-8", encoding);
	bool complete;

	if ((intptr_t)converter == -1)
		return failed(error, "this system cannot convert from %s; save the file as UTF-8",
			      encoding);
	complete = iconv(converter, &raw, &size, &out, &room) != (size_t)-1;
	iconv_close(converter);
	if (!complete)
		return invalid(error,
			       "line %zu: byte 0x%02x is not valid %s; save the file as UTF-8",
			       count_lines(converted, out), (unsigned char)*raw, encoding);
	if (converted + strlen(converted) != out)
		return invalid(error, "line %zu: a NUL character",
			       count_lines(converted, converted + strlen(converted)));
	*text = copy_text(converted + (text_starts_with(converted, "\xef\xbb\xbf") ? 3 : 0));
	return 0;
}

int read_user_text(const char *path, char **text, struct error *error)
{
	size_t size = 0;
	char *raw AUTO_FREE = strcmp(path, "-") ? read_path(path, &size) :
						  read_fd(STDIN_FILENO, &size);

	if (!raw && errno == EFBIG)
		return invalid(error, "larger than the limit of %lu MiB", FILE_SIZE_LIMIT >> 20);
	if (!raw) {
		error_set_cause(error, errno, "cannot read it");
		error->status = STATUS_INVALID;
		return -1;
	}
	return decode_user_text(raw, size, text, error);
}
