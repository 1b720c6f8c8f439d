"""The fence and the reserve hold over many areas, judged by shapely and by the vehicle's own odometer."""

import numpy as np
import pytest
import shapely
from support.rig import Rig

from radiomap_core.grid import Grid
from radiomap_core.site import Site, take_off_cell
from radiomap_core.status import Phase

MARGIN_M, RESERVE = 2.0, 0.25


def random_site(rng):
    """A star-shaped fence with holes in it, and a few buildings."""
    corners = rng.integers(7, 16)
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    radii = np.where(np.arange(corners) % 2, rng.uniform(25, 40, corners), rng.uniform(60, 90, corners))
    fence = shapely.Polygon(radii[:, None] * np.c_[np.cos(angles), np.sin(angles)])
    holes = [shapely.Point(rng.uniform(-6, 6, 2)).buffer(rng.uniform(1, 8), 2)]
    holes += [shapely.Point(rng.uniform(-50, 50, 2)).buffer(rng.uniform(0.5, 10), 1) for _ in range(3)]
    fence -= shapely.union_all(holes)
    grid = Grid.covering(fence.bounds, rng.uniform(2.5, 5))
    obstacles = rng.random(grid.shape) < 0.003
    draft = Site("survey", "flight", grid, 5.0, (0, 0), obstacles, fence, MARGIN_M)
    home_m = tuple(grid.centres_m(np.array(take_off_cell(draft.airspace.blocked))))
    corner_m = grid.centres_m(np.argwhere(obstacles)) - grid.resolution_m / 2
    buildings = shapely.box(*corner_m.T, *(corner_m + grid.resolution_m).T)
    return Site("survey", "flight", grid, 5.0, home_m, obstacles, fence, MARGIN_M), fence - shapely.union_all(buildings)


@pytest.mark.parametrize("batch", range(4))
def test_no_commanded_segment_leaves_the_fence_and_the_reserve_is_never_spent(tmp_path, batch):
    outside_paths, reach_m = [], []
    for seed in range(51 * batch, 51 * batch + 51):
        rng = np.random.default_rng(seed)
        site, clear = random_site(rng)
        limit, full = [("max_distance_m", 450.0), ("max_time_s", 90.0), ("endurance_s", 100.0)][seed % 3]
        (out := tmp_path / str(seed)).mkdir()
        limits = {limit: full, "speed_mps": rng.uniform(5, 10), "acceleration_mps2": 5.0, "reserve": RESERVE}
        with Rig(out, site, seed, dt_s=0.1, **limits) as rig:
            rig.delay_s, flown = rng.choice([0, 1, 5]), []
            while rig.mission.phase is not Phase.DONE:
                rig.step()
                flown.append(rig.vehicle.truly.position_m)
                assert rig.now_s < 200, seed
                if rig.mission.phase is Phase.SURVEYING and rng.random() < 0.03:  # somebody else's careless path
                    path = flown[-1][:2] + rng.normal(0, 20, (2, 2))
                    outside_paths.append(rig.flight.offer_path(path, 2, rig.stamp_ns() + 1000))

        commanded = shapely.LineString([setpoint.position_m[:2] for setpoint in rig.vehicle.setpoints])
        assert clear.covers(commanded), seed
        assert clear.boundary.distance(commanded) > MARGIN_M - 0.1, seed
        assert clear.covers(shapely.LineString(np.array(flown)[:, :2])), seed
        spent = np.linalg.norm(np.diff(flown, axis=0), axis=1).sum() if limit == "max_distance_m" else rig.now_s
        assert 0.35 * full < spent <= (1 - RESERVE) * full, (seed, limit)
        assert rig.from_home_m < 0.5, seed
        reach_m.append(commanded.hausdorff_distance(shapely.Point(site.home_m)))
    assert np.median(reach_m) > 50
    assert 0.05 < np.mean([refusal == "" for refusal in outside_paths]) < 0.8
