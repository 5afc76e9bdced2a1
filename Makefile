# SPDX-License-Identifier: GPL-2.0-only
#   make             build/tt-vm and build/tt-vmd
#   make install     those and their files, under DESTDIR and PREFIX
#   make module      the modules for KERNEL_BUILD;  make install-module
#   make dra         build/tt-vm-dra, the driver for Kubernetes;  make install-dra
#   make guest       for inside a guest: build/guest has a library and tt-vm-window
#   make deb         Debian packages; with KERNEL_BUILD, also one of the built module
#   make kernel-deb  a SCHED_TT kernel of LINUX, CONFIG and further PATCHES
#   make demo        guests in their slots, on an emulated host; KERNEL=stock builds no kernel
#   make test        the tests;  make test-long  those that take too long for that
#   make lint        the linters
#   make bench       the benchmark

BUILD ?= build
CFLAGS ?= -O2 -g
# libvirtd's AppArmor profile lets its hook run programs in /usr/bin, but not in /usr/local.
PREFIX ?= /usr
UNIT_FOLDER ?= $(PREFIX)/lib/systemd/system
# Pacemaker looks only here, whatever the PREFIX is.
OCF_ROOT ?= /usr/lib/ocf
LINUX ?= /usr/src/linux-source-6.12.tar.xz
CONFIG ?= $(firstword $(wildcard /proc/config.gz) /boot/config-$(shell uname -r))

.PHONY: all
all: $(BUILD)/tt-vm $(BUILD)/tt-vmd $(BUILD)/tt-vm-nova

LIBRARIES := json-c libxml-2.0 libsystemd libvirt libvirt-qemu libtracefs
WARNINGS := -Wall -Wextra -Wno-unused-parameter -Wshadow -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla $(if $(WERROR),-Werror)
SOURCE_FLAGS = -std=gnu11 -D_GNU_SOURCE -I. -Ivmm-agent \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LIBRARIES) 2>/dev/null))
SOURCE_FLAGS := $(SOURCE_FLAGS)
COMPILE = $(CC) $(SOURCE_FLAGS) $(WARNINGS) -fvisibility=hidden $(CPPFLAGS) $(CFLAGS) $(SANITIZE)
LINK = $(CC) $(CFLAGS) $(SANITIZE) $(LDFLAGS) -pthread -Wl,--as-needed,-z,now
LIBS = $(shell pkg-config --libs $(LIBRARIES))

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard $(addsuffix /*.c,$1)))
CORE := $(call objects,ssm/core)
SHARED := $(CORE) $(call objects,$(addprefix vmm-agent/,base model plan device libvirt api))
CLI := $(call objects,$(addprefix vmm-agent/,cli doctor flight hooks pacemaker picture sizing verify))
DAEMON := $(call objects,$(addprefix vmm-agent/,daemon watching vms processes host))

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

# A program of its own, so that nothing else needs or loads these libraries.
DRA_LIBRARIES := libnghttp2 libprotobuf-c libcurl yaml-0.1
DRA_LIBS = $(shell pkg-config --libs $(DRA_LIBRARIES))
MESSAGES := $(BUILD)/generated/messages.pb-c
DRA := $(call objects,vmm-agent/dra) $(BUILD)/obj/vmm-agent/hooks/oci.o $(MESSAGES).o

.PHONY: dra
dra: $(BUILD)/tt-vm-dra

$(MESSAGES).c $(MESSAGES).h &: vmm-agent/dra/messages.proto
	@pkg-config --exists $(DRA_LIBRARIES) && command -v protoc-c >/dev/null || \
		{ echo "Libraries are missing. Run: scripts/install-deps dra" >&2; exit 1; }
	@mkdir -p $(@D)
	protoc-c --proto_path=$(<D) --c_out=$(@D) $<

$(MESSAGES).o: $(MESSAGES).c
	$(CC) $(CPPFLAGS) $(CFLAGS) $(SANITIZE) -c $< -o $@

$(call objects,vmm-agent/dra): $(MESSAGES).h
$(call objects,vmm-agent/dra): SOURCE_FLAGS += -isystem $(BUILD)/generated

$(BUILD)/tt-vm-dra: $(DRA) $(BUILD)/shared.a
	$(LINK) $^ $(LIBS) $(DRA_LIBS) -o $@

# A program of its own, so that the others need not load libcurl.
$(BUILD)/tt-vm-nova: $(call objects,vmm-agent/openstack) $(BUILD)/shared.a
	$(LINK) $^ $(LIBS) $(shell pkg-config --libs libcurl) -o $@

# These need libc alone. The command is static, so that it can be copied into any guest.
.PHONY: guest
guest: $(addprefix $(BUILD)/guest/,libtt-window.a tt_window.h tt-vm-window)

$(BUILD)/guest/tt_window.h: vmm-agent/guest/tt_window.h
	install -D -m 644 $< $@

$(BUILD)/guest/libtt-window.a: vmm-agent/guest/tt_window.c $(BUILD)/guest/tt_window.h
	$(COMPILE) -fPIC -c $< -o $(@D)/tt_window.o
	$(AR) rcs $@ $(@D)/tt_window.o

$(BUILD)/guest/tt-vm-window: vmm-agent/guest/main.c $(BUILD)/guest/libtt-window.a
	$(COMPILE) $(LDFLAGS) -static $^ -o $@

SYSTEM := vmm-agent/system
SHARE = $(DESTDIR)$(PREFIX)/share

$(BUILD)/tt-vm.1: $(SYSTEM)/make-man-page $(BUILD)/tt-vm
	$^ 1 "run KVM guests and processes by timetable" >$@
$(BUILD)/tt-vmd.8: $(SYSTEM)/make-man-page $(BUILD)/tt-vmd
	$^ 8 "the agent of tt-vm" >$@
$(BUILD)/tt-vm-dra.8: $(SYSTEM)/make-man-page $(BUILD)/tt-vm-dra
	$^ 8 "tt-vm's driver for Kubernetes" >$@
$(BUILD)/tt-vm-nova.1: $(SYSTEM)/make-man-page $(BUILD)/tt-vm-nova
	$^ 1 "connect a tt-vm host to OpenStack" >$@

# $(call with_prefix,SOURCE,MODE,TARGET)
with_prefix = sed 's|@PREFIX@|$(PREFIX)|g' $(SYSTEM)/$1 | install -D -m $2 /dev/stdin $3

.PHONY: install install-config install-programs
install-programs: $(BUILD)/tt-vm $(BUILD)/tt-vmd
	install -D $(BUILD)/tt-vm $(DESTDIR)$(PREFIX)/bin/tt-vm
	install -D $(BUILD)/tt-vmd $(DESTDIR)$(PREFIX)/sbin/tt-vmd
	$(call with_prefix,libvirt-qemu-hook,755,$(DESTDIR)/etc/libvirt/hooks/qemu.d/tt-vm)
	$(call with_prefix,ocf-agent,755,$(DESTDIR)$(OCF_ROOT)/resource.d/tt-vm/Admission)

# Only a new host gets the config: on one that has tt-vm and no config, it would change the slot.
# The hook is in the same place whatever the PREFIX was.
INSTALLED_BEFORE := $(wildcard $(addprefix $(DESTDIR)/etc/,tt-vm/config.json libvirt/hooks/qemu.d/tt-vm))

install-config:
	$(if $(INSTALLED_BEFORE),,install -D -m 644 -t $(DESTDIR)/etc/tt-vm $(SYSTEM)/config.json)

install: install-config install-programs $(BUILD)/tt-vm.1 $(BUILD)/tt-vmd.8 $(BUILD)/tt-vm-nova.1
	install -D -t $(DESTDIR)$(PREFIX)/bin $(BUILD)/tt-vm-nova
	install -D -m 644 -t $(SHARE)/tt-vm $(SYSTEM)/config.json
	for unit in tt-vmd.service tt-vm-nova.service tt-vm-metrics.socket tt-vm-metrics@.service; do \
		$(call with_prefix,$$unit,644,$(DESTDIR)$(UNIT_FOLDER)/$$unit) || exit; done
	$(call with_prefix,oci-hook.json,644,$(SHARE)/containers/oci/hooks.d/tt-vm.json)
	install -D -m 644 $(SYSTEM)/bash-completion $(SHARE)/bash-completion/completions/tt-vm
	install -D -m 644 -t $(SHARE)/man/man1 $(BUILD)/tt-vm.1 $(BUILD)/tt-vm-nova.1
	install -D -m 644 -t $(SHARE)/man/man8 $(BUILD)/tt-vmd.8
	install -D -m 644 -t $(SHARE)/tt-vm/schemas schemas/*
	install -D -m 644 -t $(SHARE)/doc/tt-vm README.md
	cp -r docs examples $(SHARE)/doc/tt-vm
	ln -sfT ../../tt-vm/schemas $(SHARE)/doc/tt-vm/schemas

.PHONY: install-dra
install-dra: dra $(BUILD)/tt-vm-dra.8
	install -D $(BUILD)/tt-vm-dra $(DESTDIR)$(PREFIX)/sbin/tt-vm-dra
	$(call with_prefix,tt-vm-dra.service,644,$(DESTDIR)$(UNIT_FOLDER)/tt-vm-dra.service)
	install -D -m 644 -t $(SHARE)/tt-vm $(SYSTEM)/kubernetes.yaml
	install -D -m 644 -t $(SHARE)/man/man8 $(BUILD)/tt-vm-dra.8

# Kbuild writes beside the sources, so it gets links to them.
MODULE_FOLDER ?= $(BUILD)/module
MODULE_KERNEL = $(or $(KERNEL_BUILD),/lib/modules/$(shell uname -r)/build)

.PHONY: module module-source install-module
module-source: COPY ?= cp -rsf
module-source:
	mkdir -p $(MODULE_FOLDER)/stock/include/linux/sched
	find $(MODULE_FOLDER) -xtype l -delete
	$(COPY) $(CURDIR)/ssm/. $(MODULE_FOLDER)
	$(COPY) $(CURDIR)/kernel/stock/. $(MODULE_FOLDER)/stock
	$(COPY) $(addprefix $(CURDIR)/kernel/include/linux/sched/,tt.h tt_rules.h) \
		$(MODULE_FOLDER)/stock/include/linux/sched

module: module-source
	@test -e $(MODULE_KERNEL)/include/config/auto.conf || \
		{ echo "$(MODULE_KERNEL) has no kernel headers; install them or set KERNEL_BUILD" >&2; exit 1; }
	$(MAKE) -C $(MODULE_KERNEL) M=$(abspath $(MODULE_FOLDER)) modules

# Debian's kernel.release is not what uname says.
MODULE_RELEASE = $(shell cut -d'"' -f2 $(MODULE_KERNEL)/include/generated/utsrelease.h)

install-module: module
	cd $(MODULE_FOLDER) && install -D -m 644 -t $(abspath $(DESTDIR)/lib/modules/$(MODULE_RELEASE)/updates) \
		$$(sed 's/\.o$$/.ko/' modules.order)
	$(if $(DESTDIR),,depmod $(MODULE_RELEASE))

.PHONY: deb kernel-deb clean
deb:
	@scripts/install-deps build dra packages
	@scripts/build-packages $(BUILD)/deb $(KERNEL_BUILD)

kernel-deb:
	@scripts/install-deps kernel packages
	@kernel/build-packages $(LINUX) $(CONFIG) $(BUILD)/kernel-deb $(PATCHES)

clean:
	rm -rf $(BUILD)

.PHONY: demo
demo:
	@examples/demo/run '$(KERNEL)'

-include tests/tests.mk
-include $(wildcard $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d)
