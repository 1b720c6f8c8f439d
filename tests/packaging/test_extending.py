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
        yield Level(db=float(program.output("42.5")), transmitter="G07", taken_s=time.monotonic())
        time.sleep(0.01)
"""
USE = """
import numpy as np
from radiomap.cli import build_app
from uav_sim_bridge.receivers import make_radio
from uav_sim_bridge.settings.node import BridgeSettings

radio = make_radio(BridgeSettings(radio="gnss"))
while not (readings := radio.read(np.zeros(3))):
    pass
radio.close()
print(readings[0].transmitter, readings[0].rss_dbm)

np.savez("truth.npz", rss_dbm=np.full((16, 16), -90.0), resolution_m=4.0, origin_m=(0, 0))
build_app()("survey truth.npz --planner east --objective weak --method kriging --steps 5 --out out".split())
"""


def add(source, file, text, table_file, table, line):
    (source / file).write_text(text)
    listed = source / table_file
    listed.write_text(listed.read_text().replace(f"\n{table} = {{\n", f"\n{table} = {{\n{line}\n"))


def test_a_planner_an_objective_and_a_receiver_each_take_one_file_and_one_line(tmp_path):
    planner = shutil.copytree(ROOT / "src" / "uncertainty_planner", tmp_path / "uncertainty_planner")
    bridge = shutil.copytree(ROOT / "src" / "uav_sim_bridge", tmp_path / "uav_sim_bridge")
    objective, line = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.DOTALL)
    add(planner, "objectives/weak.py", objective, "settings.py", "OBJECTIVES", line)
    line = '"east": "uncertainty_planner.planners.east:Eastwards",'
    add(planner, "planners/east.py", PLANNER, "settings.py", "PLANNERS", line)
    line = '"gnss": Receiver("gnss", "echo", "coreutils", "uncalibrated"),'
    add(bridge, "receivers/gnss.py", RECEIVER, "settings/radio.py", "RECEIVERS", line)

    environment = os.environ | {"PYTHONPATH": f"{tmp_path}:{ROOT / 'src'}"}
    command = [sys.executable, "-c", USE]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert "G07 42.5" in done.stdout
    assert "the loss sums to 1 for WeakObjective" in done.stdout
