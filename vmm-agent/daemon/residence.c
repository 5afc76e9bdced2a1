// SPDX-License-Identifier: GPL-2.0-only
#include "daemon/residence.h"

#include <link.h>
#include <string.h>
#include <sys/mman.h>

#include "base/file.h"

/* Not libvirt and all that it brings, which is ten times as much and is used only in lanes. */
static const char *const libraries[] = { "/ld-", "/libc.", "/libjson-c.", "/libsystemd.",
					 "/libxml2." };

static int lock_if_needed(struct dl_phdr_info *object, size_t size, void *unused)
{
	bool is_needed = !*object->dlpi_name;

	for (size_t i = 0; i < ARRAY_SIZE(libraries); i++)
		is_needed |= strstr(object->dlpi_name, libraries[i]) != NULL;
	for (size_t i = 0; is_needed && i < object->dlpi_phnum; i++) {
		const ElfW(Phdr) *segment = &object->dlpi_phdr[i];

		if (segment->p_type == PT_LOAD)
			// NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives it as a number.
			mlock((void *)(object->dlpi_addr + segment->p_vaddr), segment->p_memsz);
	}
	return 0;
}

void residence_lock(void)
{
	char request[] = "{}", *decoded AUTO_FREE = NULL;
	struct error cannot_happen;

	/* The first decoding maps a file of the C library's. */
	decode_user_text(request, strlen(request), &decoded, &cannot_happen);
	mlockall(MCL_CURRENT | MCL_ONFAULT);
	dl_iterate_phdr(lock_if_needed, NULL);
}
