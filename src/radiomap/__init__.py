"""Map radio coverage with a drone."""

from typing import TYPE_CHECKING

from radiomap_core.errors import RadiomapError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from radiomap_core.estimate import Estimate
    from radiomap_core.settings import ReconstructorSettings

__all__ = ["RadiomapError", "reconstruct"]
__version__ = "0.1.0"


def reconstruct(
    observed_db: "ArrayLike",
    resolution_m: float = 4.0,
    method: str | None = None,
    *,
    settings: "ReconstructorSettings | None" = None,
) -> "Estimate":
    """Complete a grid `observed_db[iy, ix]` that is NaN (or masked) where nothing was measured.

    The result has `rss_dbm` and `std_db` of the same shape. `method` is flow (the default), paper, kriging or drue,
    and overrides the one in `settings`.
    """
    # Imported here because the command line imports this package, and --help should not wait for numpy.
    import numpy as np

    from radiomap_core.grid import Grid
    from radiomap_core.settings import ReconstructorSettings
    from radiomap_reconstructor.reconstructor import Reconstructor

    try:
        levels_db: np.ndarray = np.ma.asarray(observed_db, float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise RadiomapError(f"observed_db must be a 2-D grid of numbers, NaN where unmeasured ({error})") from error
    grid = Grid(levels_db.shape, resolution_m)
    values = (settings.model_dump() if settings else {}) | ({} if method is None else {"method": method})
    return Reconstructor(ReconstructorSettings.pick(values)).reconstruct(grid, levels_db)
