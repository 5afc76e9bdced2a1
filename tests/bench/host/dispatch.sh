#!/bin/bash
# From a boundary to the thread, under each policy, beside a best-effort hog on one core.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

period=3000000
usual=(slot_ns=1000000 clock=monotonic early_ns=0 'housekeeping=1 30')
pinned=(taskset -c "$core")
task=(tt-vm run --cores "$core" --budget 1slot --deadline 1slot --period 3slots)

schedule "${usual[@]}"
hog ./hog
latency dispatch.tt yield $period "${task[@]}" --
stop_schedule
latency dispatch.fifo sleep $period "${pinned[@]}" chrt -f 99
latency dispatch.rr sleep $period "${pinned[@]}" chrt -r 99
latency dispatch.deadline sleep $period "${pinned[@]}" chrt -d -T 1000000 -P $period 0
latency dispatch.userspace dispatcher $period "${pinned[@]}"

"${pinned[@]}" insmod bare-timer.ko epoch_ns="$epoch" period_ns=$period
latency floor.interrupt watch $period "${pinned[@]}" chrt -f 99
rmmod bare-timer
latency floor.switch switch $period "${pinned[@]}" chrt -f 99

schedule "${usual[@]}"
probed one_core latency - yield $period "${task[@]}" --

"${task[@]}" --offset 2slots -- ./hog &
disown
latency variants.after_another_task yield $period "${task[@]}" --
stop_hogs

hog ./hog
usual_cost=$(latency '' yield $period "${task[@]}" -- | xargs -n1 | sort -n | sed -n 250p)
schedule "${usual[@]}" early_ns="$usual_cost"
latency variants.early_timer yield $period "${task[@]}" --

schedule "${usual[@]}" slot_ns=100000
latency variants.slots_of_100us yield 300000 "${task[@]}" --
