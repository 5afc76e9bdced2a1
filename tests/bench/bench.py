"""`make bench`: measures, prints, draws, and writes build/bench.json."""

import argparse
import json
import sys

import native
import on_host
import report
from figures import Figures, Rows

PARTS = (*on_host.LABS, "native")
LAB_CLOCK = ("Emulated. Dispatch, floor, variants, stock, breakdown and guests are on the "
             "instruction clock, where 1 instruction is 1 ns.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--here", action="store_true",
                        help="measure this SCHED_TT host, as root, instead of the lab")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()

    rows: Rows = {}
    for name in on_host.LABS:
        # That part needs another kernel than the rest.
        if name in options.only and not (options.here and name == "stock"):
            print(f"bench: {name}", file=sys.stderr)
            rows.update(on_host.run_script(name, options.here))
    clock = "Times are this host's nanoseconds." if options.here else LAB_CLOCK
    figures: Figures = {"clock": clock, **on_host.summarise(rows)}
    if "native" in options.only:
        print("bench: native", file=sys.stderr)
        figures.update(native.measure())

    report.print_all(figures)
    report.draw(figures, rows, "nanoseconds" if options.here else "instructions", on_host.BUILT)
    path = on_host.TOP / "build/bench.json"
    path.write_text(json.dumps(figures, indent=2) + "\n")
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
