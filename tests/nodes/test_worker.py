from types import SimpleNamespace


def test_a_job_is_handed_back_although_the_middleware_loses_the_wake_up(ros, monkeypatch):
    from radiomap_core.ros.node import RadiomapNode
    from radiomap_core.ros.worker import Worker

    monkeypatch.setattr(RadiomapNode, "report", lambda self: None)
    node, results = RadiomapNode("forgetful"), []
    monkeypatch.setattr(node, "create_guard_condition", lambda _: SimpleNamespace(trigger=lambda: None))
    worker = Worker(node)
    worker.run(lambda: 42, lambda job: results.append(job.result()))
    node.spin_until(lambda: not worker.busy, 30)
    worker.close()
    node.destroy_node()
    assert results == [42]
