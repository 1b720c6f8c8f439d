"""The folder that holds one survey's results."""

from pathlib import Path

from radiomap_core.errors import RadiomapError

MAP, SAMPLES, METRICS = "map.npz", "samples.csv", "metrics.json"
PICTURE, REPORT, GEOTIFF, KMZ = "map.png", "report.html", "map.tif", "map.kmz"
RESULTS = (MAP, SAMPLES, METRICS, PICTURE, REPORT, GEOTIFF, KMZ)


def claim(out: Path) -> None:
    """Create the folder, and refuse one that already holds results."""
    held = [name for name in RESULTS if (out / name).exists()]
    if held:
        raise RadiomapError(f"{out} already holds a survey ({', '.join(held)}); choose another --out, or move it away")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RadiomapError(f"cannot create the folder {out} ({error.strerror}); choose another --out") from error
