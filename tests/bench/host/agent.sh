#!/bin/bash
# The exits of a guest that has a core to itself, and what the agent costs.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

# Prints the count and the microseconds that it took.
exits() {
	local file before began
	file=$(echo /sys/kernel/debug/kvm/"$qemu"-*/exits)
	sleep 1
	before=$(<"$file") began=${EPOCHREALTIME/.}
	sleep 3
	echo "exits.$1 $(($(<"$file") - before)) $((${EPOCHREALTIME/.} - began))"
}

timed() {
	local began=${EPOCHREALTIME/.}
	"${@:2}" >/dev/null
	echo "commands.$1 $((${EPOCHREALTIME/.} - began))"
}

agent_ns() {
	awk '{sum += $1} END {printf "%.0f\n", sum}' /proc/"$agent"/task/*/schedstat
}

# Its PIT would add 18 exits a second under any policy, whenever that timer lands on its core.
start_guest "<loader type='rom'>$PWD/spin.rom</loader>" '' \
	"<clock offset='utc'><timer name='pit' present='no'/></clock>"
stop_schedule
exits plain
schedule slot_ns=1000 'housekeeping=3000 60000'
tt-vm add tt-vm-bench --budget 57ms --period 60ms >/dev/null
exits tt_with_housekeeping
schedule slot_ns=1000 'housekeeping=0 0' manager=central
tt-vm update tt-vm-bench --budget 3ms --period 3ms >/dev/null
exits tt
tt-vm remove tt-vm-bench >/dev/null

schedule_in_slots_of 1000
for _ in $(seq $((${quick:-0} ? 2 : 15))); do
	timed vcpupin virsh vcpupin tt-vm-bench 0 "$core"
	sleep 0.3
	timed add tt-vm add tt-vm-bench --budget 6ms --period 30ms
	tt-vm remove tt-vm-bench >/dev/null
	sleep 0.3
done
virsh --quiet destroy tt-vm-bench >&2

# Long slots, since the agent wakes to report each one that an emulator sleeps through.
schedule slot_ns=100000000 'housekeeping=1 20'
jq -n '{version: 1, tasks: [range(400) | {name: "vm\(. / 4 | floor)/vcpu\(. % 4)", budget: 1,
	period: 1000}]}' | tt-vm load --live - >/dev/null
tt-vm list >/dev/null
agent=$(pgrep -x tt-vmd)
sleep 1
before=$(agent_ns)
sleep 5
echo "agent.idle_cpu_ns_in_5s $(($(agent_ns) - before))"
awk '/^(Rss|Pss|Anonymous):/ {print "agent." tolower(substr($1, 1, length($1) - 1)) "_kib", $2}' \
	/proc/"$agent"/smaps_rollup
