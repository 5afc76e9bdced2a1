# SPDX-License-Identifier: GPL-2.0-only
obj-y += bind.o class.o deferral.o holders.o housekeeping.o life.o losses.o migrate.o probes.o \
	 slots.o wakeups.o
