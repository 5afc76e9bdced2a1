# SPDX-License-Identifier: GPL-2.0-only
GUESTS := $(BUILD)/guests

$(GUESTS)/port-io.rom: VARIANT := -DPORT_IO
$(GUESTS)/%.rom: tests/lab/guests/spin.S
	@mkdir -p $(@D)
	$(CC) $(VARIANT) -c $< -o $@.o
	objcopy -O binary -j .text $@.o $@

$(GUESTS)/progress.cpio: tests/lab/guests/progress.c
	@mkdir -p $(@D)
	$(COMPILE) -static -s $< -o $(@D)/init
	cd $(@D) && echo init | cpio --quiet -o -H newc >$(@F)

LAB_TOOLS := $(addprefix $(BUILD)/tools/, \
	$(basename $(notdir $(wildcard tests/lab/tools/*.c examples/periodic/*.c))))
vpath %.c tests/lab/tools examples/periodic

$(LAB_TOOLS): $(BUILD)/tools/%: %.c ssm/include/ssm_ioctl.h
	@mkdir -p $(@D)
	$(COMPILE) -pthread $< -o $@

.PHONY: lab-install
lab-install: $(addprefix $(GUESTS)/,spin.rom port-io.rom progress.cpio) $(LAB_TOOLS)
	install -D -m 644 -t $(DESTDIR)/var/lib/tt-vm/guests $(filter $(GUESTS)/%,$^)
	install -D -t $(DESTDIR)/usr/bin $(LAB_TOOLS)

UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/test_*.c))

$(BUILD)/unit/%: $(addprefix $(BUILD)/obj/tests/unit/,%.o unit.o oracle.o) $(CORE)
	@mkdir -p $(@D)
	$(LINK) $^ -lcmocka -o $@

.SECONDARY:
.PHONY: unit-tests sanitized
unit-tests: $(UNIT_TESTS)

sanitized:
	$(MAKE) BUILD=$(BUILD)/sanitized \
		SANITIZE="-fsanitize=address,undefined -fno-sanitize-recover=all" all unit-tests
