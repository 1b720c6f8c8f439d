"""The architectures as ONNX graphs, built from the weights when they are loaded, so that torch is not needed."""

from typing import Any

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

from radiomap_reconstructor.networks.architectures import Architecture
from radiomap_reconstructor.networks.weights import Weights

OPSET = 17
IR_VERSION = 8


class OnnxNetwork:
    def __init__(self, inputs: int, architecture: Architecture, weights: Weights, threads: int) -> None:
        graph = _Graph(weights)
        features = helper.make_tensor_value_info("input", TensorProto.FLOAT, ["maps", inputs, "rows", "columns"])
        answer = helper.make_tensor_value_info(architecture(graph, "input"), TensorProto.FLOAT, None)
        model = helper.make_model(
            helper.make_graph(graph.nodes, "network", [features], [answer], graph.constants),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
        )
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = 3
        # A spinning thread would take the core that the flight loop needs.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        self._session = onnxruntime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self._session.run(None, {"input": x})[0]


class _Graph:
    """Operations whose tensors are the names of graph nodes."""

    def __init__(self, weights: Weights) -> None:
        self.nodes: list[Any] = []
        constants = {**weights, "twice": np.array([1, 1, 2, 2], np.float32)}
        self.constants = [numpy_helper.from_array(array, name) for name, array in constants.items()]

    def _node(self, kind: str, *inputs: str, **attributes: Any) -> str:
        output = f"{kind}{len(self.nodes)}"
        self.nodes.append(helper.make_node(kind, inputs, [output], **attributes))
        return output

    def conv(self, name: str, x: str, width: int, size: int = 3, stride: int = 1, zero: bool = False) -> str:
        pads = [(size - stride) // 2] * 4
        return self._node("Conv", x, f"{name}.weight", f"{name}.bias", strides=[stride] * 2, pads=pads)

    def relu(self, x: str, leak: float = 0.0) -> str:
        return self._node("LeakyRelu", x, alpha=leak) if leak else self._node("Relu", x)

    def add(self, a: str, b: str) -> str:
        return self._node("Add", a, b)

    def gate(self, x: str, by: str) -> str:
        return self._node("Mul", x, self._node("Sigmoid", by))

    def mean(self, x: str) -> str:
        return self._node("GlobalAveragePool", x)

    def pool(self, x: str) -> str:
        return self._node("AveragePool", x, kernel_shape=[2, 2], strides=[2, 2])

    def enlarge(self, x: str) -> str:
        rule = {"mode": "nearest", "coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
        return self._node("Resize", x, "", "twice", **rule)

    def shuffle(self, x: str) -> str:
        return self._node("DepthToSpace", x, blocksize=2, mode="CRD")
