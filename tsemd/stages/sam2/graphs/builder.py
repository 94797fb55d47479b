"""Writing an ONNX graph as one writes a forward pass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

Weights = Mapping[str, np.ndarray]
_RUNTIME = "com.microsoft"  # ONNX Runtime's own operators.
_LEVELS = 63  # Seven bits, since a processor without VNNI sums pairs of 8-bit products in 16 bits.


@dataclass(frozen=True)
class Tensor:
    graph: "Graph"
    name: str

    def __add__(self, other: Any) -> "Tensor":
        return self.op("Add", other)

    def __sub__(self, other: Any) -> "Tensor":
        return self.op("Sub", other)

    def __mul__(self, other: Any) -> "Tensor":
        return self.op("Mul", other)

    def op(self, kind: str, *others: Any, **attributes: Any) -> "Tensor":
        return self.graph.node(kind, [self, *others], **attributes)[0]

    def reshape(self, *sizes: "int | Tensor") -> "Tensor":
        return self.op("Reshape", self.graph.joined(sizes))

    def transpose(self, *order: int) -> "Tensor":
        return self.op("Transpose", perm=order)

    def size(self, axis: int) -> "Tensor":
        return self.op("Shape", start=axis, end=axis + 1)

    def at(self, index: int | list[int], axis: int = 0) -> "Tensor":
        return self.op("Gather", np.array(index, np.int64), axis=axis)

    def gelu(self) -> "Tensor":
        return self.op("Gelu", domain=_RUNTIME)

    def linear(self, name: str, quantise: bool = False) -> "Tensor":
        """A 1x1 convolution is one too."""
        return self.affine(*self.graph.layer(name), quantise=quantise)

    def affine(self, matrix: np.ndarray, bias: np.ndarray, quantise: bool = False) -> "Tensor":
        """With `quantise`, an int8 graph scales each column of the matrix, and the input on each call."""
        if not (quantise and self.graph.is_int8):
            return self.op("MatMul", matrix) + bias
        scales = np.maximum(np.abs(matrix).max(axis=0), 1e-12) / _LEVELS
        bytes = np.rint(matrix / scales).astype(np.int8)
        return self.op("DynamicQuantizeMatMul", bytes, scales, None, bias, domain=_RUNTIME)

    def norm(self, name: str, epsilon: float = 1e-6) -> "Tensor":
        return self.op("LayerNormalization", *self.graph.pair(name), epsilon=epsilon)

    def conv(self, name: str, stride: int = 1, padding: int = 0, groups: int = 1) -> "Tensor":
        """Of (1, channels, rows, columns)."""
        return self.op("Conv", *self.graph.pair(name), strides=[stride] * 2, pads=[padding] * 4, group=groups)

    def attend(self, keys: "Tensor", values: "Tensor", heads: int) -> "Tensor":
        """Scaled dot-product attention, with these as the queries. Each is (batch, tokens, channels)."""
        return self.op("MultiHeadAttention", keys, values, num_heads=heads, domain=_RUNTIME)

    def rotated(self, cosines: "Tensor", sines: "Tensor") -> "Tensor":
        """Each pair of channels is turned by its token's angle for that pair."""
        return self.op(
            "RotaryEmbedding", np.array([0], np.int64), cosines, sines, interleaved=1, domain=_RUNTIME
        )


class Graph:
    def __init__(self, weights: Weights, is_int8: bool) -> None:
        self.weights, self.is_int8 = weights, is_int8
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []
        self._inputs: list[onnx.ValueInfoProto] = []

    def input(self, name: str, *sizes: int | None, kind: type = np.float32) -> Tensor:
        self._inputs.append(
            helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(np.dtype(kind)), sizes)
        )
        return Tensor(self, name)

    def pair(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        return self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]

    def layer(self, *names: str) -> tuple[np.ndarray, np.ndarray]:
        """The matrix and bias of linear layers that follow one another, as one."""
        (matrix, bias), *rest = (
            (weight.reshape(len(weight), -1).T, bias) for weight, bias in map(self.pair, names)
        )
        for later, offset in rest:
            matrix, bias = matrix @ later, bias @ later + offset
        return matrix, bias

    def joined(self, sizes: Sequence[int | Tensor]) -> Tensor | np.ndarray:
        if all(isinstance(size, int) for size in sizes):
            return np.array(sizes, np.int64)
        return self.node(
            "Concat", [one if isinstance(one, Tensor) else np.array([one], np.int64) for one in sizes], axis=0
        )[0]

    def node(self, kind: str, inputs: Sequence[Any], outputs: int = 1, **attributes: Any) -> list[Tensor]:
        names = [f"{kind}_{len(self._nodes)}_{k}" for k in range(outputs)]
        self._nodes.append(
            helper.make_node(kind, list(map(self._name_of, inputs)), names, names[0], **attributes)
        )
        return [Tensor(self, name) for name in names]

    def finished(self, **outputs: Tensor) -> bytes:
        self._nodes += [
            helper.make_node("Identity", [tensor.name], [name]) for name, tensor in outputs.items()
        ]
        declared = [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, None) for name in outputs]
        graph = helper.make_graph(self._nodes, "sam2", self._inputs, declared, self._constants)
        versions = [helper.make_opsetid("", 18), helper.make_opsetid(_RUNTIME, 1)]
        return helper.make_model(graph, opset_imports=versions, ir_version=9).SerializeToString()

    def _name_of(self, value: Any) -> str:
        if value is None or isinstance(value, Tensor):
            return value.name if value else ""
        array = np.asarray(value)
        array = array.astype(np.float32) if array.dtype.kind == "f" else array
        self._constants.append(numpy_helper.from_array(array, f"constant_{len(self._constants)}"))
        return self._constants[-1].name
