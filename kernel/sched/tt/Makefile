# SPDX-License-Identifier: GPL-2.0-only
obj-y += alarms.o bind.o class.o deferral.o early.o holders.o housekeeping.o io.o life.o losses.o
obj-y += migrate.o probes.o slots.o timer.o wakeups.o
obj-$(CONFIG_PREEMPT_RT) += realtime.o
