#!/bin/bash
# The parts of a dispatch on two otherwise idle cores, with and without migration.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

((${#cores[@]} > 1)) || cannot_run "Migration is not measured: the host has one TT core."

# table CORE CORE CORE CORE: where task a has its two jobs, and where b has.
table() {
	jq -n '$ARGS.positional | def task(name; first): {name: name, period: "4ms", jobs: [(0, 1) as $i
		| {core: .[first + $i], offset: "\(2 * $i)ms", deadline: "1ms", budget: "1ms"}]};
		{version: 1, tasks: [task("a"; 0), task("b"; 2)]}' --jsonargs "$@" | tt-vm load --live - >/dev/null
}

both() {
	latency - yield 2000000 tt-vm run --task b -- >/dev/null &
	latency "$1" yield 2000000 tt-vm run --task a --
	wait
}

one=${cores[0]} other=${cores[1]}
schedule_in_slots_of 1000 clock=monotonic early_ns=0 manager=central
table "$one" "$one" "$other" "$other"
both variants.from_idle
probed two_cores both -
table "$one" "$other" "$other" "$one"
both variants.from_idle_with_migration
probed migration both -
