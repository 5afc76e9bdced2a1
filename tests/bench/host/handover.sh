#!/bin/bash
# From one thread or guest to the next on a core, under each policy and the host's own config.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

slot=$(<$ssm/slot_ns)
# Whole slots, and at least 3 ms.
turn=$(((3000000 + slot - 1) / slot * slot))
period=$((3 * turn))
# Between two ticks, whose work on another CPU would count in the lab. Long slots begin there anyway.
phase=$((slot < 100000 ? 470000 / slot * slot : 0))
start=$((phase + turn))
pinned=(taskset -c "$core")
task=(tt-vm run --cores "$core" --budget "${turn}ns" --deadline "${turn}ns" --period "${period}ns")
deadline=("${pinned[@]}" chrt -R -d -T "$turn" -P "$period" 0)
# A stock kernel's dispatcher has its threads at 98.
fifo=("${pinned[@]}" chrt -f 98)

# precede KIND ROLE LAUNCHER...
precede() {
	"${@:3}" ./handover "$1" "$2" $((epoch + start)) $period 1 &
	disown
}

# measure POLICY ROLE LAUNCHER...
measure() {
	local times
	times=$("${@:3}" ./handover "$kind" "$2" $((epoch + start)) $period "$samples")
	echo "gap.${kind}_after_$before.$1 ${times%$'\n'*}"
	echo "lateness.${kind}_after_$before.$1 ${times#*$'\n'}"
}

# start_predecessor LAUNCHER...: the launcher is for a real-time one.
start_predecessor() {
	case $before in
	hog) precede thread hogs "${pinned[@]}" ;;
	real_time) precede "$kind" precedes "$@" ;;
	esac
}

# with_slots POLICY SETTING...
with_slots() {
	schedule "${@:2}"
	start_predecessor "${task[@]}" --offset "${phase}ns" --
	measure "$1" spins "${task[@]}" --offset "${start}ns" --
	stop_hogs
}

# Off the boundaries, as most events come. One in twenty comes during housekeeping.
on_events() {
	schedule
	start_predecessor
	start=$((start + 333)) measure tt_event sleeps \
		tt-vm run --cores "$core" --trigger event --budget $((2 * turn))ns --period "${period}ns" --
	stop_hogs
}

with_stock_policies() {
	start_predecessor "${pinned[@]}" chrt -f 1
	measure fifo sleeps "${fifo[@]}"
	measure rr sleeps "${pinned[@]}" chrt -r 98
	measure deadline sleeps "${deadline[@]}"
	measure deadline_spinning spins "${deadline[@]}"
	stop_hogs
}

each_situation() {
	for kind in thread vcpu; do
		for before in hog real_time; do
			"$@"
		done
	done
}

all_stock_policies() {
	each_situation with_stock_policies
	kind=thread before=idle measure fifo sleeps "${fifo[@]}"
}

each_situation with_slots tt
$stock || each_situation with_slots tt_auto early_ns=auto
kind=thread before=hog on_events
kind=thread before=idle on_events
stop_schedule
without_modules all_stock_policies
