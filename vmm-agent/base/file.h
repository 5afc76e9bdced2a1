/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads and writes whole files: the kernel's, our own and users'. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include <dirent.h>
#include <stdio.h>

#include "base/error.h"

#define FILE_SIZE_LIMIT (16UL << 20)

/* Both add a NUL, and return NULL with errno set; EFBIG above FILE_SIZE_LIMIT. */
char *read_fd(int fd, size_t *size);
/* For /proc and /sys: without the final newline. */
char *read_file(const char *path);
/* 0 if it is missing or holds anything else. */
uint64_t read_number(const char *path);
/* Returns -1 with errno set. The file must exist. */
int write_file(const char *path, const char *text);

/* All or nothing, even if the power fails. Makes the file's folder if that is missing. */
int replace_file(const char *path, const char *text, struct error *error);

/* These take NULL. The next entry whose name is a number, as in /proc, or -1. */
int next_number(DIR *folder);
void close_folder(DIR **folder);
void close_stream(FILE **stream);

/* A user's file, or "-" for standard input, as UTF-8 whatever its byte-order mark. */
int read_user_text(const char *path, char **text, struct error *error);
int decode_user_text(char *raw, size_t size, char **text, struct error *error);

#endif /* BASE_FILE_H */
