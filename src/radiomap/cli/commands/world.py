from pathlib import Path
from typing import Annotated

import typer

from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import write_text


def world(
    truth: Annotated[Path, typer.Argument(help="map file; its height_m gives the buildings")],
    out: Annotated[Path, typer.Option(help="SDF file to write")],
) -> None:
    """Write a Gazebo world with a map's buildings and the quadrotor.

    Examples:
        radiomap world models/maps/etoile.npz --out etoile.sdf
    """
    if out.exists():
        raise RadiomapError(f"{out} already exists; choose another --out, or move it away")

    from radiomap_core.files.truth import load_truth
    from uav_sim_bridge.vehicles.gazebo.world import world_sdf

    scene = load_truth(truth)
    text = world_sdf(scene)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_text(out, text)
    print(
        f"The world is {out}" + (f"; {truth} has no height_m, so it is open ground" if scene.height_m is None else "")
    )
