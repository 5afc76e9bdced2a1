# SPDX-License-Identifier: GPL-2.0-only
GUESTS := $(BUILD)/guests

$(GUESTS)/port-io.rom: VARIANT := -DPORT_IO
$(GUESTS)/halt.rom: VARIANT := -DHALT
$(GUESTS)/masked.rom: VARIANT := -DHALT -DMASKED
$(GUESTS)/%.rom: tests/lab/guests/spin.S
	@mkdir -p $(@D)
	$(CC) $(VARIANT) -c $< -o $@.o
	objcopy -O binary -j .text $@.o $@

FIRMWARE := tests/lab/guests/firmware
PROGRAM_ROMS := $(GUESTS)/ticks.rom $(GUESTS)/halting-ticks.rom
$(GUESTS)/halting-ticks.rom: VARIANT := -DHALT
$(PROGRAM_ROMS): $(addprefix $(FIRMWARE)/,start.S ticks.c machine.h rom.ld)
	@mkdir -p $(@D)
	$(CC) -m32 -O2 -I. $(VARIANT) $(WARNINGS) -ffreestanding -fno-pic -fno-stack-protector -mgeneral-regs-only -nostdlib \
		-static -Wl,-T,$(FIRMWARE)/rom.ld,--oformat=binary,--build-id=none,-z,noexecstack \
		$(filter %.S %.c,$^) -o $@

$(GUESTS)/progress.cpio: tests/lab/guests/progress.c tests/lab/tools/busy.h
$(GUESTS)/respond.cpio: tests/lab/tools/respond.c
$(GUESTS)/stage.cpio: tests/lab/guests/stage.c $(wildcard vmm-agent/guest/tt_window.*)
$(GUESTS)/network.cpio: tests/lab/guests/network.c tests/lab/tools/ask.h
$(GUESTS)/disk.cpio: tests/lab/guests/disk.c
$(BUILD)/bench/guest.cpio: tests/bench/host/guest.c
LINUX_GUESTS := $(addprefix $(GUESTS)/,progress.cpio respond.cpio stage.cpio network.cpio disk.cpio)
$(LINUX_GUESTS) $(BUILD)/bench/guest.cpio:
	@mkdir -p $@.root
	$(COMPILE) -static -s $(filter %.c,$^) -o $@.root/init
	echo init | cpio --quiet -o -H newc -D $@.root >$@

LAB_TOOLS := $(addprefix $(BUILD)/tools/, \
	$(basename $(notdir $(wildcard tests/lab/tools/*.c examples/periodic/*.c))))
vpath %.c tests/lab/tools examples/periodic

$(LAB_TOOLS): $(BUILD)/tools/%: %.c ssm/include/ssm_ioctl.h $(wildcard tests/lab/tools/*.h)
	@mkdir -p $(@D)
	$(COMPILE) -pthread $< -o $@

LAB_GUESTS := $(addprefix $(GUESTS)/,spin.rom halt.rom masked.rom port-io.rom) $(PROGRAM_ROMS) \
	$(LINUX_GUESTS)

.PHONY: lab-programs lab-install
lab-programs: $(LAB_GUESTS) $(LAB_TOOLS)

lab-install: lab-programs
	install -D -m 644 -t $(DESTDIR)/var/lib/tt-vm/guests $(LAB_GUESTS)
	install -D -t $(DESTDIR)/usr/bin $(LAB_TOOLS)

$(GUESTS)/arm64.rom: tests/lab/guests/arm64.S
	@mkdir -p $(@D)
	$(CC) -nostdlib -static $< -Wl,--entry=0,--build-id=none -o $@.o
	aarch64-linux-gnu-objcopy -O binary -j .text $@.o $@

# With a compiler for arm64, as tests/lab/install-arm64 sets it.
.PHONY: lab-install-arm64
lab-install-arm64: $(GUESTS)/arm64.rom $(BUILD)/tools/spin
	install -D -m 644 -t $(DESTDIR)/var/lib/tt-vm/guests $<
	install -D -t $(DESTDIR)/usr/bin $(BUILD)/tools/spin

SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -DSSM_CHECKED
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/test_*.c))

$(BUILD)/unit/%: $(addprefix $(BUILD)/obj/tests/unit/,%.o unit.o oracle.o) $(CORE)
	@mkdir -p $(@D)
	$(LINK) $^ $(FURTHER) -lcmocka -o $@

$(BUILD)/unit/test_fine_time $(BUILD)/unit/test_server: $(BUILD)/obj/tests/unit/clocked.o
$(BUILD)/unit/test_packing: \
	$(filter-out %/core_shim.o,$(call objects,$(addprefix vmm-agent/,base model plan)))
$(BUILD)/unit/test_verify: \
	$(filter-out %/core_shim.o,$(call objects,$(addprefix vmm-agent/,base model))) \
	$(patsubst %,$(BUILD)/obj/vmm-agent/verify/%.o,audit promise response_judge tally thread_watch window_judge)
$(BUILD)/unit/test_packing $(BUILD)/unit/test_verify: FURTHER = $(LIBS)
$(BUILD)/unit/test_window: $(BUILD)/obj/vmm-agent/guest/tt_window.o
$(BUILD)/unit/test_window: FURTHER := -Wl,--wrap=clock_gettime,--wrap=clock_nanosleep

.SECONDARY:
.PHONY: unit-tests sanitized
unit-tests: $(UNIT_TESTS)

sanitized:
	$(MAKE) BUILD=$(BUILD)/sanitized SANITIZE="$(SANITIZERS)" all unit-tests

# The lab has no sanitizer's library.
.PHONY: thread-sanitized
thread-sanitized:
	$(MAKE) BUILD=$(BUILD)/threads SANITIZE="-fsanitize=thread -static-libtsan" $(BUILD)/threads/tt-vmd

FUZZERS := $(patsubst tests/fuzz/fuzz_%.c,$(BUILD)/fuzz/%,$(wildcard tests/fuzz/fuzz_*.c))

$(BUILD)/fuzz/%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(BUILD)/obj/ssm/module/validate.o \
		$(filter-out %/main.o,$(DAEMON)) $(BUILD)/shared.a
	@mkdir -p $(@D)
	$(LINK) -fsanitize=fuzzer $^ $(LIBS) -o $@

$(BUILD)/fuzz/kubelet: $(BUILD)/obj/tests/fuzz/fuzz_kubelet.o \
		$(filter $(addprefix %/,kubelet.o grpc.o bytes.o driver.o allocation.o messages.pb-c.o),$(DRA)) \
		$(BUILD)/shared.a
	@mkdir -p $(@D)
	$(LINK) -fsanitize=fuzzer $^ $(LIBS) $(DRA_LIBS) -o $@

.PHONY: fuzzers fuzzing
fuzzers: $(FUZZERS)

fuzzing:
	$(MAKE) BUILD=$(BUILD)/fuzzing CC=clang SANITIZE="$(SANITIZERS) -fsanitize=fuzzer-no-link" \
		WARNINGS= fuzzers

$(BUILD)/bench/%: tests/bench/host/%.c tests/bench/host/handover.h
	@mkdir -p $(@D)
	$(COMPILE) -pthread $< -o $@

$(BUILD)/bench/handover-guest: tests/bench/host/handover-guest.c tests/bench/host/handover.h
	@mkdir -p $(@D)
	$(CC) -m16 -O2 $(WARNINGS) -ffreestanding -fno-pic -fno-stack-protector -fno-toplevel-reorder \
		-fcf-protection=none -fno-asynchronous-unwind-tables -mgeneral-regs-only -nostdlib -static \
		-Wl,-Ttext=0x1000,--entry=0x1000,--oformat=binary,--build-id=none,-z,noexecstack $< -o $@

$(BUILD)/bench/core: $(call objects,tests/bench/core) $(CORE)
	@mkdir -p $(@D)
	$(LINK) $^ -o $@

.PHONY: bench bench-tools
bench-tools: $(addprefix $(BUILD)/bench/,core latency handover handover-guest hog responder guest.cpio) $(GUESTS)/spin.rom

bench:
	@scripts/install-deps build bench $(if $(findstring --here,$(BENCH)),,lab)
	@$(MAKE) -s -j$$(nproc) bench-tools
	@PYTHONPATH=tests/support MAKEFLAGS= /usr/bin/python3 -B tests/bench/bench.py $(BENCH)

# Debian's own Python, which is the one that has Debian's pytest.
PYTEST := MAKEFLAGS= /usr/bin/python3 -B -m pytest -v
WORKERS ?= 2

.PHONY: test test-long test-tools lint run-linters
test-tools:
	@scripts/install-deps build dra lab test bench
	@$(MAKE) -s -j$$(nproc) all guest dra sanitized thread-sanitized fuzzing bench-tools
	@tests/lab/build-rootfs >/dev/null
	@tests/lab/build-module lab >/dev/null
	@tests/lab/build-module debug >/dev/null
	@tests/lab/build-module stock >/dev/null

test: test-tools
	$(PYTEST) -n $(WORKERS) --dist loadgroup $(TESTS)

test-long: test-tools
	@scripts/install-deps packages long arm64
	$(PYTEST) -n $(WORKERS) --dist loadgroup $(or $(TESTS),tests/long)
	$(if $(TESTS),,$(PYTEST) -n $(WORKERS) --dist loadgroup --stock tests/scenarios)

lint:
	@scripts/install-deps build dra lab lint
	@$(MAKE) -s run-linters

# A make of its own, which sees the libraries that were just installed.
run-linters:
	@scripts/lint $(SOURCE_FLAGS)
