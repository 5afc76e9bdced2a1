"""`make bench`: measures, prints, draws, and writes build/bench.json."""

import argparse
import json
import sys

import native
import on_host
import report
from figures import Figures, Rows

PARTS = (*on_host.PARTS, "native")
LAB_CLOCK = ("Emulated. All but the agent's and the native figures are on the instruction clock, "
             "where 1 instruction is 1 ns.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--here", action="store_true",
                        help="measure this tt-vm host, as root, instead of the lab")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--quick", action="store_true",
                        help="take too few samples to go by, only to see that all of it runs")
    options = parser.parse_args()

    rows: Rows = {}
    not_measured = []
    for name, part in on_host.PARTS.items():
        if name in options.only and not (options.here and part.is_repeat):
            print(f"bench: {name}", file=sys.stderr)
            rows.update(measured := on_host.run_part(name, options.here, options.quick))
            not_measured += [name] * (not measured)
    clock = "Times are this host's nanoseconds." if options.here else LAB_CLOCK
    figures: Figures = {"clock": clock, "not_measured": not_measured, **on_host.summarise(rows)}
    if "native" in options.only:
        print("bench: native", file=sys.stderr)
        figures.update(native.measure(options.quick))

    report.print_all(figures)
    report.draw(figures, rows, "nanoseconds" if options.here else "instructions", on_host.BUILT)
    path = on_host.TOP / "build/bench.json"
    path.write_text(json.dumps(figures, indent=2) + "\n")
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
