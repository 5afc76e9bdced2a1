#!/bin/bash
# Responses to 20 us of work, 3,000 times a second, beside a busy real-time task and an ordinary hog.
# shellcheck source=tests/bench/host/common.sh
. ./common.sh

# A little over a third of a millisecond, so that events come at every phase of the ticks and turns.
gap=333667

# measure POLICY LAUNCHER...
measure() {
	local responses
	responses=$("${@:2}" ./responder $gap 20000 $((15 * samples)))
	echo "events.$1 $responses"
}

(($(<$ssm/slot_ns) <= 10000)) || cannot_run "Events are not measured: this host's slots are too long for them."
schedule
hog ./hog
tt-vm run --cores "$core" --budget 4ms --period 10ms -- ./hog &
disown
measure tt tt-vm run --cores "$core" --trigger event --budget 60us --deadline 100us --period 300us --
stop_hogs

stop_schedule
hog ./hog
hog chrt -d -T 4000000 -P 10000000 0 ./hog
for times in 60/60/300 60/100/300 100/300/300; do
	IFS=/ read -r runtime deadline period <<<$times
	without_modules measure "deadline_${times//\//_}" \
		taskset -c "$core" chrt -d -T "${runtime}000" -D "${deadline}000" -P "${period}000" 0
done
