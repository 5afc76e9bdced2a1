# SPDX-License-Identifier: GPL-2.0-only
#   make        build/tt-vm and build/tt-vmd
#   make demo   guests in their slots, on an emulated host
#   make test   every test;  make lint  the linters

BUILD ?= build
CFLAGS ?= -O2 -g
PREFIX ?= /usr/local

.PHONY: all
all: $(BUILD)/tt-vm $(BUILD)/tt-vmd

LIBRARIES := json-c libxml-2.0 libsystemd libvirt libvirt-qemu
WARNINGS := -Wall -Wextra -Wno-unused-parameter -Wshadow -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla $(if $(WERROR),-Werror)
SOURCE_FLAGS = -std=gnu11 -D_GNU_SOURCE -I. -Ivmm-agent \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LIBRARIES) 2>/dev/null))
SOURCE_FLAGS := $(SOURCE_FLAGS)
COMPILE = $(CC) $(SOURCE_FLAGS) $(WARNINGS) -fvisibility=hidden $(CPPFLAGS) $(CFLAGS) $(SANITIZE)
LINK = $(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) -pthread -Wl,--as-needed
LIBS = $(shell pkg-config --libs $(LIBRARIES))

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard $(addsuffix /*.c,$1)))
CORE := $(call objects,ssm/core)
SHARED := $(CORE) $(call objects,$(addprefix vmm-agent/,base model plan device libvirt api))
CLI := $(call objects,vmm-agent/cli vmm-agent/hooks)
DAEMON := $(call objects,vmm-agent/daemon vmm-agent/host)

$(BUILD)/.libraries-found:
	@pkg-config --exists $(LIBRARIES) || \
		{ echo "Libraries are missing. Run: scripts/install-deps build" >&2; exit 1; }
	@mkdir -p $(@D) && touch $@

$(BUILD)/obj/%.o: %.c Makefile | $(BUILD)/.libraries-found
	@mkdir -p $(@D)
	$(COMPILE) $(FREESTANDING) -MMD -MP -c $< -o $@

# The compiler's own headers alone, so that a use of libc cannot creep in.
$(CORE): FREESTANDING = -ffreestanding -nostdinc -isystem $(shell $(CC) -print-file-name=include)

# An archive, so that tt-vm does not load libvirt and tt-vmd no client code.
$(BUILD)/shared.a: $(SHARED)
	@rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/tt-vm: $(CLI) $(BUILD)/shared.a
	$(LINK) $^ $(LIBS) -o $@

$(BUILD)/tt-vmd: $(DAEMON) $(BUILD)/shared.a
	$(LINK) $^ $(LIBS) -o $@

.PHONY: install clean
install: all
	install -D $(BUILD)/tt-vm $(DESTDIR)$(PREFIX)/bin/tt-vm
	install -D $(BUILD)/tt-vmd $(DESTDIR)$(PREFIX)/sbin/tt-vmd
	install -D vmm-agent/hooks/libvirt-qemu-hook $(DESTDIR)/etc/libvirt/hooks/qemu.d/tt-vm

clean:
	rm -rf $(BUILD)

.PHONY: demo
demo:
	@examples/demo/run

include tests/tests.mk
-include $(wildcard $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d)
