# SPDX-License-Identifier: GPL-2.0-only
GUESTS := $(BUILD)/guests

$(GUESTS)/spin.rom: tests/lab/guests/spin.S
	@mkdir -p $(@D)
	$(CC) -c $< -o $@.o
	objcopy -O binary -j .text $@.o $@

$(GUESTS)/progress.cpio: tests/lab/guests/progress.c
	@mkdir -p $(@D)
	$(COMPILE) -static -s $< -o $(@D)/init
	cd $(@D) && echo init | cpio --quiet -o -H newc >$(@F)

.PHONY: lab-install
lab-install: $(GUESTS)/spin.rom $(GUESTS)/progress.cpio
	install -D -m 644 -t $(DESTDIR)/var/lib/tt-vm/guests $^
