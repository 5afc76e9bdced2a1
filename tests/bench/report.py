"""The benchmark's figures as tables and plots."""

from pathlib import Path
from typing import Any

from figures import Figures, Rows, under
from matplotlib.figure import Figure

STOCK = ("fifo", "rr", "deadline")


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


def print_all(figures: Figures) -> None:
    print(figures["clock"])
    for name, section in figures.items():
        if name in ("breakdown", "guests"):
            for case, table in section.items():
                print_table(f"{name}: {case}", table)
        elif isinstance(section, dict):
            print_table(name, section)
    if dispatch := figures.get("dispatch"):
        best = min(dispatch[policy]["p99"] for policy in STOCK)
        floor = sum(part["p50"] for part in figures["floor"].values())
        print(f"\nAgainst the best stock policy's p99, SCHED_TT's is "
              f"{dispatch['tt']['p99'] / best:.2f} and the floor is {floor / best:.2f}.")
    if stock := figures.get("stock"):
        ratio = max(stock[way]["p99"] for way in ("yield", "spin")) / stock["fifo"]["p99"]
        shared = stock["after_another_task"]["p99"] / stock["fifo_after_another_task"]["p99"]
        print(f"On a stock kernel, a dispatch's p99 is {shared:.2f} times a SCHED_FIFO wake-up's "
              f"after another task, and {ratio:.2f} times after an ordinary hog.")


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
    if "dispatch" in figures:
        axes = canvas("From the boundary to the thread", unit, "share of boundaries")
        for policy, (samples,) in under(rows, "dispatch.").items():
            axes.plot(sorted(samples), [(i + 1) / len(samples) for i in range(len(samples))],
                      label=policy, drawstyle="steps-post")
        axes.axvline(sum(part["p50"] for part in figures["floor"].values()), label="floor",
                     color="grey", linestyle=":")
        axes.set_xlim(0, 1.1 * max(policy["p99"] for policy in figures["dispatch"].values()))
        save(axes, folder / "dispatch.svg")
    if worst := figures.get("worst_step_instructions"):
        axes = canvas("The worst step", "intervals", "instructions")
        for way in ("ssm", "textbook"):
            axes.loglog(list(map(int, worst)), [row[way] for row in worst.values()], "o-",
                        label=way)
        save(axes, folder / "step.svg")
    for neighbours in figures.get("guests", {}):
        axes = canvas(f"A guest's 2 ms job beside {neighbours} neighbours", "period",
                      f"response, in millions of {unit}")
        for policy, (numbers,) in under(rows, f"guests.{neighbours}.").items():
            axes.plot([response / 1e6 for response in numbers[3:]], label=policy)
        save(axes, folder / f"guest-{neighbours}.svg")
