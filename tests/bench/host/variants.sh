#!/bin/bash
# From a boundary to a thread that yields, beside an ordinary hog: its parts, and two other ways.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

task=(tt-vm run --cores "$core" --budget 1ms --deadline 1ms --period 3ms)

hog ./hog
schedule_in_slots_of 1000
latency variants.yield yield 3000000 "${task[@]}" --
probed one_core latency - yield 3000000 "${task[@]}" --
schedule_in_slots_of 1000000
latency variants.slots_of_1ms yield 3000000 "${task[@]}" --
stop_schedule
latency variants.userspace dispatcher 3000000 taskset -c "$core"
