"""`python -m benchmarks safety`: seeded flights with faults against the PX4 stand-in, and what a judge made of them."""

import json
import logging
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from radiomap_core.errors import RadiomapError

RESULTS = "safety.jsonl"
FINDINGS = {
    "breach": "Left the fence, came within 3 m of a hill, or entered a no-fly zone or a building",
    "away": "Landed away from home",
    "hovering": "Was left hovering",
    "reserve": "Spent some of the reserve",
    "override": "Was commanded after a takeover",
    "undone": "Was taken out of a failsafe unasked",
    "unready": "Took off without a remote control, or was called ready against PX4's own check",
    "unsaid": "Was left in the air without a word",
    "lost": "Lost or misplaced a sample",
    "abandoned": "Ended its survey early",
}
SHOW_EVERY = 50
SEEDS_SHOWN = 5


def safety_table(flights: int, out: Path, show: Callable[[str], None], seed: int = 0) -> tuple[str, bool]:
    """Fly the seeds from `seed` on that `out` does not hold yet. Returns a table, and whether we caused nothing."""
    if find_spec("pymavlink") is None:
        raise RadiomapError("the safety benchmark needs pymavlink; pip install pymavlink")
    from benchmarks.safety.flight import fly
    from benchmarks.safety.scenario import draw_scenario

    seeds = range(seed, seed + flights)
    path = out / RESULTS
    done = _read(path)
    logging.disable(logging.ERROR)  # the warnings for a pilot, of aircraft that do not exist
    try:
        out.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            for count, number in enumerate(seeds, 1):
                if number not in done:
                    scenario = draw_scenario(number)
                    done[number] = {"seed": number, "faults": [f.kind for f in scenario.faults], **vars(fly(scenario))}
                    print(f"\n{json.dumps(done[number])}", end="", file=file, flush=True)  # also after a torn line
                    if count % SHOW_EVERY == 0:
                        show(f"flew {count:,} of {flights:,}")
    except OSError as error:
        raise RadiomapError(f"cannot write {path} ({error.strerror}); make room, or choose another --out") from error
    finally:
        logging.disable(logging.NOTSET)
    rows = [done[number] for number in seeds]
    return _table(rows), not any(row["ours"] for row in rows)


def _read(path: Path) -> dict[int, dict[str, Any]]:
    """A line that an interruption tore is flown again."""
    done = {}
    for line in path.read_text("utf-8", "replace").splitlines() if path.is_file() else ():
        try:
            row = json.loads(line)
            done[row["seed"]] = {key: row[key] for key in ("seed", "faults", "ours", "others")}
        except (ValueError, KeyError, TypeError):
            continue
    return done


def _table(rows: list[dict[str, Any]]) -> str:
    none, one, two = (sum(len(row["faults"]) == count for row in rows) for count in range(3))
    lines = [
        f"{len(rows):,} flights: {none:,} without a fault, {one:,} with one and {two:,} with two at once",
        "",
        "| Flights in which the vehicle | Caused by radiomap | By a pilot, a setting or the fault itself |",
        "| --- | --- | --- |",
    ]
    for finding, title in FINDINGS.items():
        ours, others = ([row["seed"] for row in rows if finding in row[whose]] for whose in ("ours", "others"))
        seeds = f" (seeds {', '.join(map(str, ours[:SEEDS_SHOWN]))})" if ours else ""
        lines.append(f"| {title} | {len(ours):,}{seeds} | {len(others):,} |")
    return "\n".join(lines)
