PYTHON ?= python3
BIN := .venv/bin
OUT ?= out/demo-$(shell date +%Y%m%d-%H%M%S)

# A sourced ROS 2 is used as it is. Without one, ROS comes from PyPI.
EXTRAS := px4,logs,trace,train,benchmark,test
ifdef ROS_DISTRO
VENV_FLAGS := --system-site-packages
else
EXTRAS := $(EXTRAS),ros
endif

.PHONY: setup system-packages demo test test-nodes test-rest sitl floors lint docs

setup: .venv/ready

.venv/ready: setup.py
	$(PYTHON) -m venv $(VENV_FLAGS) .venv
	$(BIN)/python -m pip install $(PIP_FLAGS) torch==2.13.0 --editable ".[$(EXTRAS)]"
	touch $@

demo: setup
	$(BIN)/radiomap bringup --params config/demo.yaml --out $(OUT)

system-packages:
	tools/system_packages.sh

# The nodes' tests mostly wait for flights in real time. The rest fill the cores meanwhile, at a lower priority.
PYTEST := env PX4_SITL= ARDUPILOT_SITL= OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2
NODE_TESTS := tests/nodes tests/compatibility/test_nodes.py

test: setup system-packages
	$(MAKE) --jobs 3 --keep-going --output-sync lint test-nodes test-rest

test-nodes: setup
	$(PYTEST) --dist worksteal $(NODE_TESTS)

test-rest: setup
	nice -n 5 $(PYTEST) --dist loadfile $(addprefix --ignore=,$(NODE_TESTS))

# Real time: about an hour of flying for each autopilot, shared between SITL_JOBS simulators.
SITL_JOBS ?= 2
sitl: setup
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(SITL_JOBS) -raP tests/nodes/sitl

floors:
	tools/floors.sh

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: setup
	$(BIN)/python tools/settings_page.py > docs/settings.md
