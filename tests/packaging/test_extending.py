"""docs/architecture.md: a planner, an objective and a measured quantity each take one file and one line."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PLANNER = """
import numpy as np
from uncertainty_planner.planners import Planner
from uncertainty_planner.route import Route

class Eastwards(Planner):
    def _route(self, estimate, start, free, budget):
        print("the loss sums to", round(float(np.nansum(estimate.loss))), "for", type(self.objective).__name__)
        return Route(np.array([(start[0], start[1] + step) for step in range(6)]), replan_after=5)
"""
RECEIVER = """
import time
from uav_sim_bridge.receivers.observations import Level

def followed(settings):
    return ""

def observe(settings, program):
    while True:
        yield Level(db=float(program.output("42.5")), transmitter="G07", link={"cqi": 11})
        time.sleep(0.01)
"""
USE = """
from dataclasses import replace
from pathlib import Path
import numpy as np
from radiomap.cli import build_app
from radiomap_core.files.sample_log import read_samples, write_samples
from radiomap_core.sample_store import to_points, to_samples
from uav_sim_bridge.interfaces import Control, VehicleState
from uav_sim_bridge.mission.recorder import Recorder
from uav_sim_bridge.receivers import make_radio
from uav_sim_bridge.settings.node import BridgeSettings

radio = make_radio(BridgeSettings(radio="gnss"))
while not (readings := radio.read(np.zeros(3))):
    pass
radio.close()
print(readings[0].transmitter, readings[0].rss_dbm)

recorder = Recorder(BridgeSettings(), 30)
for time_s in (0.0, 0.5):
    recorder.track(VehicleState(time_s, np.array([0, 0, 30.0]), np.zeros(3), Control.OURS), False)
flown = recorder.place([replace(readings[0], age_s=0.2)], 0.5)
write_samples(Path("samples.csv"), to_samples(to_points(flown, 0), flown.transmitter_names))
print("flown", read_samples(Path("samples.csv")).link["cqi"])

Path("log.csv").write_text("x_m,y_m,rsrp,CQI\\n" + "".join(f"{x},{x % 3},{-80 - x},{x or 255}\\n" for x in range(12)))
build_app()("reconstruct log.csv --method kriging --out logged".split(), standalone_mode=False)
print("logged", read_samples(Path("logged/samples.csv")).link["cqi"][:3])

np.savez("truth.npz", rss_dbm=np.full((16, 16), -90.0), resolution_m=4.0, origin_m=(0, 0))
build_app()("survey truth.npz --planner east --objective weak --method kriging --steps 5 --out out".split())
"""


def add(source, file, text, table_file, table, line):
    (source / file).write_text(text)
    add_line(source / table_file, table, line)


def add_line(path, table, line):
    before, name, after = path.read_text().partition(f"\n{table} = {{\n")
    path.write_text(before + name + after.replace("\n}\n", f"\n{line}\n}}\n", 1))


def test_a_planner_an_objective_a_receiver_and_a_quantity_each_take_one_file_and_one_line(tmp_path):
    planner = shutil.copytree(ROOT / "src" / "uncertainty_planner", tmp_path / "uncertainty_planner")
    bridge = shutil.copytree(ROOT / "src" / "uav_sim_bridge", tmp_path / "uav_sim_bridge")
    objective, line, quantity = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.DOTALL
    )
    add(planner, "objectives/weak.py", objective, "settings.py", "OBJECTIVES", line)
    line = '"east": "uncertainty_planner.planners.east:Eastwards",'
    add(planner, "planners/east.py", PLANNER, "settings.py", "PLANNERS", line)
    line = '"gnss": Receiver("gnss", "echo", "coreutils", "uncalibrated"),'
    add(bridge, "receivers/gnss.py", RECEIVER, "settings/radio.py", "RECEIVERS", line)
    core = shutil.copytree(ROOT / "src" / "radiomap_core", tmp_path / "src" / "radiomap_core")
    (tmp_path / "models").symlink_to(ROOT / "models")
    add_line(core / "quantities.py", "QUANTITIES", quantity)

    environment = os.environ | {"PYTHONPATH": f"{tmp_path}:{core.parent}:{ROOT / 'src'}"}
    command = [sys.executable, "-c", USE]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert "G07 42.5" in done.stdout
    assert "flown [11.]" in done.stdout
    assert "logged [nan  1.  2.]" in done.stdout
    assert "the loss sums to 1 for WeakObjective" in done.stdout
