#!/bin/bash
# From one thread or guest to the next on a core, under each policy and the host's own config.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

slot=$(<$ssm/slot_ns)
period=$((3 * slot))
pinned=(taskset -c "$core")
task=(tt-vm run --cores "$core" --budget 1slot --deadline 1slot --period 3slots)
deadline=("${pinned[@]}" chrt -R -d -T "$slot" -P "$period" 0)
# A stock kernel's dispatcher has its threads at 98.
fifo=("${pinned[@]}" chrt -f 98)

# precede KIND LAUNCHER...
precede() {
	"${@:2}" ./handover "$1" precedes "$epoch" $period 1 &
	disown
}

# measure POLICY ROLE LAUNCHER...
measure() {
	local samples
	samples=$("${@:3}" ./handover "$kind" "$2" "$epoch" $period "${SAMPLES:-300}")
	echo "handover.${kind}_after_$before.$1 $samples"
}

with_slots() {
	schedule
	if [[ $before == hog ]]; then
		precede thread "${pinned[@]}" chrt -o 0
	else
		precede "$kind" "${task[@]}" --offset 2slots --
	fi
	measure tt spins "${task[@]}" --
	# In the middle of a slot, as most events come.
	[[ $before != hog ]] || epoch=$((epoch + slot / 3)) measure tt_event sleeps \
		tt-vm run --cores "$core" --trigger event --budget 2slots --period 3slots --
	stop_hogs
}

with_stock_policies() {
	if [[ $before == hog ]]; then
		precede thread "${pinned[@]}" chrt -o 0
	else
		precede "$kind" "${pinned[@]}" chrt -f 1
	fi
	measure fifo sleeps "${fifo[@]}"
	measure rr sleeps "${pinned[@]}" chrt -r 98
	measure deadline sleeps "${deadline[@]}"
	measure deadline_spinning spins "${deadline[@]}"
	stop_hogs
}

each_situation() {
	for kind in ${KINDS:-thread vcpu}; do
		for before in hog real_time; do
			"$1"
		done
	done
}

# Or a real-time predecessor would starve this shell, on a host with one CPU.
chrt -f -p 2 $$
each_situation with_slots
stop_schedule
[[ -n ${ONLY_TT:-} ]] || without_modules each_situation with_stock_policies
