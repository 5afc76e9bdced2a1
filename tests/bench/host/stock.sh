#!/bin/bash
# From a boundary to the thread on a kernel without SCHED_TT, beside a best-effort hog.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

period=3000000
fifo=(taskset -c "$core" chrt -f 98)
task=(tt-vm run --cores "$core" --budget 1slot --deadline 1slot --period 3slots)

schedule slot_ns=1000000 clock=monotonic early_ns=0 'housekeeping=3 30'
hog ./hog
latency stock.yield yield $period "${task[@]}" --
latency stock.spin spin $period "${task[@]}" --
"${task[@]}" --offset 2slots -- ./hog &
disown
latency stock.after_another_task spin $period "${task[@]}" --
stop_hogs

stop_schedule
hog ./hog
latency stock.fifo_with_modules_loaded sleep $period "${fifo[@]}"
# Their probes slow every wake-up down.
modprobe --remove --wait 2000 ssm
latency stock.fifo sleep $period "${fifo[@]}"
chrt -f -p 2 $$
taskset -c "$core" chrt -f 1 ./hog &
disown
latency stock.fifo_after_another_task sleep $period "${fifo[@]}"
stop_hogs
modprobe ssm
