#!/bin/bash
# How many guests that have a job in every millisecond one core holds, with no job late.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

period=1000000

now() {
	awk '/^now at/ {print $3; exit}' /proc/timer_list
}

# Each shares out its part of the core, with the whole period as deadline.
admit_tt() {
	tt-vm run --pid "$1" --cores "$core" --budget $((free / count / slot))slots --period 1ms &>/dev/null
}

admit_deadline() {
	chrt -R -d -T $((period * 95 / 100 / count)) -P $period -p 0 "$1"
}

# Linux allows this only without real-time throttling, and it leaves the host nothing.
admit_deadline_whole() {
	chrt -R -d -T $((period / count)) -P $period -p 0 "$1"
}

# With a single CPU, the agent and its disk would work on the TT core, as they do on no real host.
pause_agent() {
	(($(nproc --all) == 1)) || return 0
	pkill -STOP -x tt-vmd || true
	sync
}

# run_guests POLICY [NEED_OF_FIRST]: sets `late` to how many jobs of `work` end too late.
run_guests() {
	local first pids=() pid need
	for ((i = 0; i < count; i++)); do
		need=$work
		((i)) || need=${2:-$work}
		taskset -c "$core" ./handover vcpu works 0 $period $((samples / 2)) $((need * 1000)) \
			<&3 >"responses.$i" &
		pids+=($!)
		until [[ -s responses.$i ]]; do
			kill -0 $! || exit
			sleep 0.01
		done
		"admit_$1" $! || exit
	done
	pause_agent
	first=$((epoch + (($(now) - epoch) / period + 300) * period))
	for pid in "${pids[@]}"; do
		printf %20d $first >&3
	done
	for pid in "${pids[@]:1}"; do
		wait "$pid" || exit
	done
	if [[ -n ${2:-} ]]; then
		kill -KILL "${pids[0]}" 2>/dev/null || true
		rm responses.0
	fi
	wait "${pids[0]}" 2>/dev/null || [[ -n ${2:-} ]] || exit
	pkill -CONT -x tt-vmd || true
	late=$(awk -v period=$period '{for (i = 1; i <= NF; i++) late += $i > period} END {print late + 0}' responses.*)
	rm responses.*
}

# most POLICY LIMIT
most() {
	local fits=0 too_many=$(($2 + 1))
	while ((too_many > fits + 1)); do
		count=$(((fits + too_many + 1) / 2))
		run_guests "$1"
		if ((late)); then too_many=$count; else fits=$count; fi
	done
	echo "density.$work.$1 $fits"
}

# One guest needs twice its share, and the others have a fifth of theirs to spare.
overrun() {
	work=50 count=11
	run_guests "$1" 170
	echo "overrun.$1 $late $(((count - 1) * samples / 2))"
}

slot=$(<$ssm/slot_ns)
((period % slot == 0)) || cannot_run "Density is not measured: 1 ms is no whole number of this host's slots."
read -r budget per <$ssm/housekeeping
free=$((per ? period - period * budget / per : period))
mkfifo first_release
exec 3<>first_release
for work in ${works:-20 50 150 400}; do
	schedule
	most tt $((free / (work * 1000 > slot ? work * 1000 : slot)))
	stop_schedule
	without_modules most deadline $((950 / work))
	most deadline_whole $((1000 / work))
done
[[ -z ${quick:-} ]] || exit 0
overrun deadline
schedule
overrun tt
