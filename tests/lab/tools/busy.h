/* SPDX-License-Identifier: GPL-2.0-only */
/* A way to spin that suits the emulator. */
#ifndef LAB_BUSY_H
#define LAB_BUSY_H

static inline void let_next_cpu_run(void)
{
#ifdef __aarch64__
	__asm__ volatile("yield");
#else
	__builtin_ia32_pause();
#endif
}

/*
 * Uses about 2,000 instructions, and is cheap to emulate: QEMU counts a NOP but translates it
 * to nothing, and on the instruction clock a PAUSE hands its one thread to the next CPU.
 */
static inline void keep_busy(void)
{
	for (int i = 0; i < 32; i++)
		__asm__ volatile(".rept 60; nop; .endr");
	let_next_cpu_run();
}

#endif
