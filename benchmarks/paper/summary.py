"""The experiment's table and the paper's three figures."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.paper.experiment import CONTENDERS
from radiomap_core.files.truth import Truth

Results = dict[str, list[dict[str, np.ndarray]]]  # per contender and map

MEASURES = ("nmse", "rmse_db", "cover90", "misclassified")
PICTURED = ("power", "db", "paper", "random", "drue", "lawnmower")


def summarise(results: Results) -> dict[str, dict[str, Any]]:
    """Per contender: mean and deviation over maps, and how it compares with DRUE and with the lawnmower."""
    final = {
        name: {key: np.array([run[key].ravel()[-1] for run in runs]) for key in MEASURES}
        for name, runs in results.items()
    }
    rows = {}
    for name, runs in results.items():
        row: dict[str, Any] = {key: {"mean": v.mean(), "std": v.std()} for key, v in final[name].items()}
        row["nmse_gain_over_drue"] = 1 - final[name]["nmse"].mean() / final["drue"]["nmse"].mean()
        for key in ("nmse", "rmse_db"):
            steps, curves = _curves(runs, key)
            matched = steps[curves.mean(0) <= final["lawnmower"][key].mean()]
            row[key]["steps_to_match_lawnmower"] = int(matched[0]) if len(matched) else None
        for key in ("nmse", "rmse_db", "misclassified"):
            row[key]["maps_lost_to_lawnmower"] = int(np.sum(final[name][key] > final["lawnmower"][key]))
        rows[name] = row
    return rows


def table(rows: dict[str, dict[str, Any]]) -> str:
    lines = [
        "| Contender | NMSE | RMSE, dB | cover90 | Misclassified | NMSE below DRUE's | "
        "Steps to match the lawnmower (NMSE, RMSE) | Maps lost to it (NMSE, RMSE) |",
        "| --- " * 8 + "|",
    ]
    for name, row in rows.items():
        errors = row["nmse"], row["rmse_db"]
        cells = [
            CONTENDERS[name].label,
            "{mean:.4f} ± {std:.4f}".format(**row["nmse"]),
            "{mean:.2f} ± {std:.2f}".format(**row["rmse_db"]),
            "{mean:.2f}".format(**row["cover90"]),
            "{mean:.1%} ± {std:.1%}".format(**row["misclassified"]),
            f"{row['nmse_gain_over_drue']:.0%}",
            ", ".join(str(error["steps_to_match_lawnmower"]).replace("None", "never") for error in errors),
            ", ".join(str(error["maps_lost_to_lawnmower"]) for error in errors),
        ]
        if name == "lawnmower":
            cells[-2:] = "", ""
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def draw_figures(results: Results, first: Truth, out: Path) -> None:
    """maps.png and trajectories.png show the first test map; nmse.png shows them all."""
    peak = first.rss_dbm[0, 0].max()
    colours: dict[str, Any] = {"origin": "lower", "vmin": max(peak - 25, first.rss_dbm[0, 0].min()), "vmax": peak}

    maps = Figure((13, 6.6), layout="constrained")
    panels = {"truth": first.rss_dbm[0, 0]} | {c.label: results[name][0]["rss_dbm"] for name, c in CONTENDERS.items()}
    for axes, (label, rss_dbm) in zip(maps.subplots(2, 4).flat, panels.items(), strict=True):
        image = axes.imshow(rss_dbm, **colours)
        axes.set(title=label, xticks=[], yticks=[])
    maps.colorbar(image, ax=maps.axes, label="dBm", shrink=0.6)
    maps.savefig(out / "maps.png", dpi=80)

    tracks = Figure((11, 7.6), layout="constrained")
    for axes, name in zip(tracks.subplots(2, 3).flat, PICTURED, strict=True):
        axes.imshow(first.rss_dbm[0, 0], **colours)
        iy, ix = results[name][0]["track"].T
        axes.plot(ix, iy, "-" if CONTENDERS[name].flies else ".", color="crimson", linewidth=1, markersize=1.5)
        axes.set(title=CONTENDERS[name].label, xticks=[], yticks=[])
    tracks.savefig(out / "trajectories.png", dpi=80)

    errors = Figure((7.5, 4.8), layout="constrained")
    axes = errors.subplots()
    for name in PICTURED:
        steps, curves = _curves(results[name], "nmse")
        if name == "lawnmower":  # it is reconstructed once, at its end
            axes.axhline(curves[:, -1].mean(), color="black", linestyle="--", label=f"{CONTENDERS[name].label}, final")
            continue
        if not CONTENDERS[name].flies:  # reconstructed at a few common steps, which are shown as they are
            steps = results[name][0]["steps"]
            curves = np.array([run["nmse"] for run in results[name]])
        axes.plot(steps, curves.mean(0), "-" if CONTENDERS[name].flies else "o:", label=CONTENDERS[name].label)
        axes.fill_between(steps, *np.quantile(curves, [0.25, 0.75], axis=0), alpha=0.15)
    axes.set(xlabel="flight steps", ylabel="NMSE: mean and quartiles over maps", yscale="log")
    axes.legend()
    errors.savefig(out / "nmse.png", dpi=100)


def _curves(runs: list[dict[str, np.ndarray]], key: str) -> tuple[np.ndarray, np.ndarray]:
    """Every map's error on common steps."""
    steps = np.arange(0, max(run["steps"][-1] for run in runs) + 10, 10)
    return steps, np.array([np.interp(steps, run["steps"], run[key]) for run in runs])
