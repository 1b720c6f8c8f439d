"""Finding the shipped models, maps and configuration in a checkout, a pip install or a colcon install."""

from pathlib import Path

from radiomap_core.errors import RadiomapError

DEFAULT_TRUTH = "models/maps/etoile.npz"


def shipped(relative: str) -> Path:
    """The path of a shipped file, named as in the repository: `shipped("config/radiomap.yaml")`."""
    parents = Path(__file__).resolve().parents
    checkout = [parents[2]] if parents[1].name == "src" else []
    for root in (*checkout, *(parent / "share" / "radiomap" for parent in parents)):
        if (root / relative).exists():
            return root / relative
    raise RadiomapError(f"{relative} is missing from this installation; install radiomap again")
