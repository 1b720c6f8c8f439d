"""From errors to batteries: how many the lawnmower with kriging needs to be as good."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.field.flights import BATTERIES, CASES, Figures


def summarise(runs: list[dict[str, Figures]], measure: str) -> Figures:
    """One case's figures, from the errors of each contender on each site.

    The lawnmower's mean error is fitted as a power of its batteries, through the figure for one.
    """
    mean = {name: float(np.mean([run[name][measure] for run in runs])) for name in runs[0]}
    spent = np.log(BATTERIES)
    fallen = np.log([mean[f"kriging_{n}"] / mean["kriging_1"] for n in BATTERIES])
    power = float(spent @ fallen / (spent @ spent))
    batteries, estimator = ((mean[name] / mean["kriging_1"]) ** (1 / power) for name in ("ours", "estimator"))
    return {
        "batteries": batteries,
        "estimator_gain": estimator,
        "planner_gain": batteries / estimator,
        "error": mean["ours"],
        "lawnmower_error": mean["kriging_1"],
        "power": power,
        "cover90": float(np.mean([run["ours"]["cover90"] for run in runs])),
        "sites": len(runs),
        "sites_lost": sum(run["ours"][measure] > run["kriging_1"][measure] for run in runs),
    }


def table(rows: dict[str, Figures]) -> str:
    """In Markdown, a row for each case."""
    lines = [
        "| Case | Batteries | From the estimator | From the planner | Error | The lawnmower's | cover90 | Sites lost |",
        "| --- " * 8 + "|",
    ]
    for name, row in rows.items():
        error = "{:.1%} on the wrong side" if CASES[name].coverage else "{:.2f} dB"
        cells = [
            CASES[name].label,
            *(f"{row[key]:.2f}" for key in ("batteries", "estimator_gain", "planner_gain")),
            *(error.format(row[key]) for key in ("error", "lawnmower_error")),
            f"{row['cover90']:.2f}",
            f"{row['sites_lost']} of {row['sites']}",
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def draw_figure(rows: dict[str, Figures], path: Path) -> None:
    """Two bars for each case, beside the line of the lawnmower with kriging."""
    figure = Figure((7.5, 1.4 + 0.7 * len(rows)), layout="constrained")
    places = np.arange(len(rows))
    axes = figure.subplots()
    for offset, key, label in ((-0.2, "estimator_gain", "lawnmower, our estimator"), (0.2, "batteries", "radiomap")):
        bars = axes.barh(places + offset, [row[key] for row in rows.values()], 0.38, label=label)
        axes.bar_label(bars, fmt="%.1f", padding=3)
    axes.axvline(1, color="black", linestyle="--", label="lawnmower, kriging")
    axes.set_yticks(places, [CASES[name].label for name in rows])
    axes.invert_yaxis()
    axes.margins(x=0.08)
    axes.set_xlabel("batteries that a lawnmower with kriging needs to match one")
    figure.legend(loc="outside upper center", ncols=3)
    figure.savefig(path, dpi=100)
