# SPDX-License-Identifier: GPL-2.0-only
obj-y += bind.o class.o deferral.o early.o holders.o housekeeping.o life.o losses.o migrate.o
obj-y += probes.o slots.o timer.o wakeups.o
