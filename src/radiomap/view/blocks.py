"""The layers' values, packed small for a browser. web/blocks.js reads them back.

A block is one layer, or the best server at one altitude, as 16-bit integers: the transmitter (BEST for the best
server), the altitude, a stride, and then a plane for each of its quantities. A plane holds every stride-th row and
column. Blocks are joined, coded as differences, split into their low and high bytes, and deflated.
"""

import math
import zlib
from collections.abc import Iterable

import numpy as np

from radiomap.view.presentation import Presentation
from radiomap_core.tails import SHAPE

BEST = -1
MISSING = -(2**15)
OUTSIDE = 1  # this and the next two are values of the plane "ground"
UNSURVEYED = 2
BESIDE = 3  # surveyed, but beside the ground that the verdict is about
WHOLE = 2**15 - 1  # the stride of a block that holds one cell
LEADING_TRANSMITTERS = 12  # these keep more detail than the rest
MOST_VALUES = 6_000_000  # that a page decodes on opening
TAILS = [f"tail{number}" for number in range(math.prod(SHAPE))]  # the planes that hold the tails' own integers


class Blocks:
    """Makes the blocks of one map, with levels in steps of `step_db`."""

    def __init__(self, survey: Presentation, step_db: float) -> None:
        self.survey = survey
        self.step_db = step_db
        self.several = len(survey.names) > 1  # else the best server's block is the only one
        self.layer_planes = ["level", "std", "measured", *(["truth"] if survey.truth else [])]
        if survey.layers.tails is not None:
            self.layer_planes += TAILS
        self.best_planes = [*self.layer_planes, "ground", *(["server", "margin"] if self.several else [])]
        if survey.layers.sinr:
            self.best_planes += ["sinr", "sinrChance"]
        self._sinr_chance = survey.layers.sinr_probability()

    def whole_map(self, most_bytes: int) -> bytes:
        """Every block, thinned as far as it takes to fit. The best server keeps most, and then who serves most."""
        survey = self.survey
        budget = float(MOST_VALUES)
        ranking = survey.ranking.tolist() if self.several else []
        groups = [group for group in ([BEST], ranking[:LEADING_TRANSMITTERS], ranking[LEADING_TRANSMITTERS:]) if group]
        altitudes = range(len(survey.altitude_names))
        while True:
            blocks = []
            left = budget
            for number, group in enumerate(groups, 1):
                planes = len(group) * len(altitudes) * len(self.best_planes if number == 1 else self.layer_planes)
                stride = self.stride(left * (1 if number == len(groups) else 0.6) / planes)
                made = [self.thinned(transmitter, altitude, stride) for transmitter in group for altitude in altitudes]
                blocks += made
                left -= sum(map(len, made))
            if len(packed := pack(blocks)) <= most_bytes:
                return packed
            budget = (budget - left) * min(0.8, most_bytes / len(packed))

    def stride(self, most_cells: float) -> int:
        """The smallest stride that leaves about that many cells."""
        return math.ceil(math.sqrt(self.survey.layers.grid.size / max(most_cells, 1)))

    def thinned(self, transmitter: int, altitude: int, stride: int) -> np.ndarray:
        """The block that has the middle cell of each square of `stride` cells."""
        rows, columns = (
            np.minimum(np.arange(0, side, stride) + stride // 2, side - 1) for side in self.survey.layers.grid.shape
        )
        return self._block(transmitter, altitude, stride, rows[:, None], columns)

    def at_cell(self, iy: int, ix: int) -> list[np.ndarray]:
        """Every block, with this one cell."""
        transmitters = range(BEST, len(self.survey.names) if self.several else 0)
        cell = np.array([[iy]]), np.array([ix])
        altitudes = range(len(self.survey.altitude_names))
        return [self._block(transmitter, at, WHOLE, *cell) for transmitter in transmitters for at in altitudes]

    def _block(self, transmitter: int, altitude: int, stride: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        at = (altitude, rows, columns)
        planes = self._best(at) if transmitter == BEST else self._layer((transmitter, *at))
        names = self.best_planes if transmitter == BEST else self.layer_planes
        return np.concatenate([[transmitter, altitude, stride], *(planes[name].ravel() for name in names)]).astype(
            "<i2"
        )

    def _layer(self, at: tuple) -> dict[str, np.ndarray]:
        layers = self.survey.layers
        truth_db = self.survey.truth_db
        level_db = (
            layers.rss_dbm[at] if layers.unheard is None else np.where(layers.unheard[at], np.nan, layers.rss_dbm[at])
        )
        planes = {"level": self._steps(level_db), "std": self._steps(layers.std_db[at])}
        planes["measured"] = self._steps(self.survey.measured_db[at])
        planes |= _tail_planes(layers.tails, at)
        return planes if truth_db is None else planes | {"truth": self._steps(truth_db[at])}

    def _best(self, at: tuple) -> dict[str, np.ndarray]:
        survey = self.survey
        layers = self.survey.layers
        best = self.survey.layers.best_server
        check = survey.check
        server = best.transmitter[at]
        everyone = (slice(None), *at)
        planes = {
            "level": self._steps(np.where(server < 0, np.nan, best.rss_dbm[at])),
            "std": self._steps(best.std_db[at]),
            "measured": self._steps(np.fmax.reduce(survey.measured_db[everyone])),
            "ground": np.select(
                [~check.site[at], ~check.surveyed[at], ~check.asked[at]], [OUTSIDE, UNSURVEYED, BESIDE]
            ),
            **_tail_planes(best.tails, at),
        }
        if survey.truth_db is not None:
            planes["truth"] = self._steps(np.fmax.reduce(survey.truth_db[everyone]))
        if self.several:
            planes |= {"server": server, "margin": self._steps(best.margin_db[at])}
        if layers.sinr:  # the chance in per cent, and a hole stays one
            chance = self._sinr_chance[at]
            planes["sinr"] = self._steps(layers.sinr.mean_db[at])
            planes["sinrChance"] = np.minimum((100 * chance).round(), np.where(chance < 0.5, 49, 100))
        return planes

    def _steps(self, values_db: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(values_db), np.clip(values_db / self.step_db, -WHOLE, WHOLE).round(), MISSING)


def _tail_planes(tails: np.ndarray | None, at: tuple) -> dict[str, np.ndarray]:
    return {} if tails is None else dict(zip(TAILS, tails[at].reshape(-1, len(TAILS)).T, strict=True))


def pack(blocks: Iterable[np.ndarray]) -> bytes:
    """The blocks as one stream."""
    differences = np.diff(np.concatenate(list(blocks)), prepend=np.int16(0))
    # Small negative differences become small odd numbers, which leaves the high bytes nearly all zero.
    folded = ((differences << 1) ^ (differences >> 15)).astype("<i2")
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return deflater.compress(folded.view(np.uint8).reshape(-1, 2).T.tobytes()) + deflater.flush()
