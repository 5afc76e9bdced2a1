#!/bin/bash
# How many guests that have a job in every millisecond one core holds, with no job late.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

period=1000000

now() {
	awk '/^now at/ {print $3; exit}' /proc/timer_list
}

# Both share out 95% of the core or what whole slots allow, and have the whole period as deadline.
admit_tt() {
	tt-vm run --pid "$1" --cores "$core" --budget $((9 / count))slots --period 1ms >/dev/null
}

admit_deadline() {
	chrt -R -d -T $((period * 95 / 100 / count)) -P $period -p 0 "$1"
}

# holds POLICY: do `count` guests that each need `work` end all their jobs in time?
holds() {
	local first pids=() pid
	for ((i = 0; i < count; i++)); do
		taskset -c "$core" ./handover vcpu works 0 $period $((samples / 2)) $((work * 1000)) \
			<&3 >"responses.$i" &
		pids+=($!)
		until [[ -s responses.$i ]]; do
			kill -0 $! || exit
			sleep 0.01
		done
		"admit_$1" $! || exit
	done
	first=$((epoch + (($(now) - epoch) / period + 300) * period))
	for pid in "${pids[@]}"; do
		printf %20d $first >&3
	done
	for pid in "${pids[@]}"; do
		wait "$pid" || exit
	done
	awk -v period=$period '{for (i = 1; i <= NF; i++) late += $i > period} END {exit late > 0}' responses.*
	local late=$?
	rm responses.*
	return $late
}

# most POLICY LIMIT
most() {
	local fits=0 too_many=$(($2 + 1))
	while ((too_many > fits + 1)); do
		count=$(((fits + too_many + 1) / 2))
		if holds "$1"; then fits=$count; else too_many=$count; fi
	done
	echo "density.$work.$1 $fits"
}

mkfifo first_release
exec 3<>first_release
for work in ${works:-20 50 150 400}; do
	# The housekeeping of the config that comes with tt-vm.
	schedule slot_ns=100000 "housekeeping=$($stock && echo 60 || echo 30) 600"
	most tt $((950 / work < 9 ? 950 / work : 9))
	stop_schedule
	most deadline $((950 / work))
done
