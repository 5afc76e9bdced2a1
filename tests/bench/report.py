"""The benchmark's figures as tables and plots."""

from pathlib import Path
from typing import Any

from figures import Figures, Rows, under
from matplotlib.figure import Figure

HANDOVERS = ("dispatch", "one_cpu", "stock")


def flatten(figures: Figures, prefix: str = "") -> Figures:
    flat: Figures = {}
    for name, value in figures.items():
        if isinstance(value, dict):
            flat.update(flatten(value, f"{prefix}{name} "))
        else:
            flat[prefix + name] = value
    return flat


def print_table(title: str, figures: Figures) -> None:
    print(f"\n{title}")
    rows = {name: flatten(row) for name, row in figures.items() if isinstance(row, dict)}
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    if rows:
        print(" " * 30 + "".join(f"{column:>14}" for column in columns))
    for name, value in figures.items():
        cells = [rows[name].get(column, "") for column in columns] if name in rows else [value]
        print(f"  {name:<28}" + "".join(f"{cell:>14}" for cell in cells))


def print_handovers(name: str, section: Figures) -> None:
    for kind in ("cost", "event_wake_up"):
        for situation, table in section[kind].items():
            print_table(f"{name}: {kind}: {situation}", table)
    for kind in ("ratio_at_p99", "early_auto"):
        if section[kind]:
            print_table(f"{name}: {kind}", section[kind])


def print_all(figures: Figures) -> None:
    print(figures["clock"])
    for name, section in figures.items():
        if name in HANDOVERS:
            print_handovers(name, section)
        elif name in ("breakdown", "guests", "stock_guests", "worst_step_instructions"):
            for case, table in section.items():
                print_table(f"{name}: {case}", table)
        elif isinstance(section, dict):
            print_table(name, section)
    print()
    for name in HANDOVERS:
        if name in figures:
            ratios = figures[name]["ratio_at_p99"]
            worst = max(ratios, key=ratios.get)
            print(f"{name}: at worst a dispatch's p99 is {ratios[worst]:.2f} times the best stock "
                  f"policy's, for a {worst.replace('_', ' ')}.")
    if figures["not_measured"]:
        print(f"Not measured on this host: {', '.join(figures['not_measured'])}.")


def canvas(title: str, x_label: str, y_label: str) -> Any:
    axes = Figure(figsize=(8, 3.6), layout="constrained").subplots()
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.3)
    return axes


def save(axes: Any, path: Path) -> None:
    axes.legend()
    axes.figure.savefig(path, metadata={"Date": None})
    print(f"Drew {path}")


def draw(figures: Figures, rows: Rows, unit: str, folder: Path) -> None:
    for situation, policies in figures.get("dispatch", {}).get("cost", {}).items():
        axes = canvas(f"A dispatch of a {situation.replace('_', ' ')}", unit, "share of dispatches")
        for policy in policies:
            samples, = rows[f"dispatch.gap.{situation}.{policy}"]
            axes.plot(sorted(samples), [(i + 1) / len(samples) for i in range(len(samples))],
                      label=policy, drawstyle="steps-post")
        axes.set_xlim(0, 1.5 * max(policy["p50"] for policy in policies.values()))
        save(axes, folder / f"dispatch-{situation}.svg")
    if workloads := figures.get("worst_step_instructions"):
        axes = canvas("The worst step", "intervals", "instructions")
        for workload, worst in workloads.items():
            for way in ("ssm", "textbook"):
                axes.loglog(list(map(int, worst)), [row[way] for row in worst.values()], "o-",
                            label=f"{way}, {workload}")
        save(axes, folder / "step.svg")
    for neighbours in figures.get("guests", {}):
        axes = canvas(f"A guest's 2 ms job beside {neighbours} neighbours", "period",
                      f"response, in millions of {unit}")
        for policy, (numbers,) in under(rows, f"guests.{neighbours}.").items():
            axes.plot([response / 1e6 for response in numbers[3:]], label=policy)
        save(axes, folder / f"guest-{neighbours}.svg")
