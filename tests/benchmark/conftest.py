import pytest

from uncertainty_planner.planners.tour import nodes


@pytest.fixture
def few_nodes(monkeypatch):
    monkeypatch.setattr(nodes, "NODES", 150)
