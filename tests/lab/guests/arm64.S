/* SPDX-License-Identifier: GPL-2.0-only */
/* An arm64 guest that keeps its vCPU busy, and prints a dot after each 8 million instructions. */

#define SERIAL_PORT 0x09000000

	mov x0, #SERIAL_PORT
	mov w1, #'.'
1:	mov x2, #0x8000
2:	.rept 254
	nop
	.endr
	subs x2, x2, #1
	b.ne 2b
	strb w1, [x0]
	b 1b
