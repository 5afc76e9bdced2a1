// SPDX-License-Identifier: GPL-2.0-only
#include "dra/bytes.h"

#include <stdlib.h>
#include <string.h>

bool bytes_add(struct bytes *bytes, const void *more, size_t size, size_t limit)
{
	if (size > limit || bytes->size > limit - size)
		return false;
	bytes->data = realloc(bytes->data, bytes->size + size + 1);
	if (!bytes->data)
		exit_for_lack_of("memory");
	if (size)
		memcpy(bytes->data + bytes->size, more, size);
	bytes->size += size;
	bytes->data[bytes->size] = '\0';
	return true;
}

void bytes_release(struct bytes *bytes)
{
	free(bytes->data);
	*bytes = (struct bytes){ 0 };
}
