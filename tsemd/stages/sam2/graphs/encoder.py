"""The image encoder: Hiera, a transformer that attends within windows and halves its grid three times."""

from typing import Any

import numpy as np
from onnx import TensorProto

from tsemd.stages.sam2.graphs.builder import Graph, Tensor

_MEAN, _DEVIATION = np.array([[123.675, 116.28, 103.53], [58.395, 57.12, 57.375]])  # ImageNet's.
_BACKBONE, _NECK = "vision_encoder.backbone", "vision_encoder.neck.convs"
SIDE_STEP = 32  # A picture's sides are multiples of this.


def encode(graph: Graph, config: dict[str, Any]) -> bytes:
    """From a picture, and its position embedding at a stride of 4, to features at strides of 4, 8 and 16."""
    hiera = config["vision_config"]["backbone_config"]
    image = graph.input("image", None, None, 3, kind=np.uint8).op("Cast", to=TensorProto.FLOAT)
    planes = ((image - _MEAN) * (1 / _DEVIATION)).transpose(2, 0, 1).op("Unsqueeze", [0])
    tokens = planes.conv(f"{_BACKBONE}.patch_embed.projection", 4, 3).op("Squeeze", [0]).transpose(1, 2, 0)
    tokens += graph.input("positions", None, None, hiera["hidden_size"])
    number, levels = 0, []
    for stage, count in enumerate(hiera["blocks_per_stage"]):
        for block in range(count):
            before = stage - (halves := stage > 0 and block == 0)  # A stage's first block halves the grid.
            window = (
                0 if number in hiera["global_attention_blocks"] else hiera["window_size_per_stage"][before]
            )
            may_overhang = bool(window and SIDE_STEP % (window * 4 << before))
            heads = hiera["num_attention_heads_per_stage"][stage]
            tokens = _block(tokens, f"{_BACKBONE}.blocks.{number}", window, may_overhang, heads, halves)
            number += 1
        levels.append(tokens)
    coarsest = levels[3].linear(f"{_NECK}.0").op("Resize", None, [2.0, 2.0, 1.0], mode="nearest")
    return graph.finished(
        fine=levels[0].affine(*graph.layer(f"{_NECK}.3", "mask_decoder.conv_s0")),
        middle=levels[1].affine(*graph.layer(f"{_NECK}.2", "mask_decoder.conv_s1")),
        top=levels[2].linear(f"{_NECK}.1") + coarsest,
    )


def _block(tokens: Tensor, name: str, window: int, may_overhang: bool, heads: int, halves: bool) -> Tensor:
    graph, normed = tokens.graph, tokens.norm(f"{name}.layer_norm1")
    thrice, depth_before = graph.weights[f"{name}.attn.qkv.weight"].shape
    if halves:
        tokens = _pooled(normed.linear(f"{name}.proj", quantise=True))
    if may_overhang:
        spare = [normed.size(axis).op("Neg").op("Mod", np.array([window], np.int64)) for axis in (0, 1)]
        normed = normed.op("Pad", graph.joined([0, 0, 0, *spare, 0]))
    across, depth = normed.size(1).op("Div", np.array([window or 1], np.int64)), thrice // 3
    if window:
        groups = normed.reshape(-1, window, across, window * depth_before).transpose(0, 2, 1, 3)
        groups = groups.reshape(-1, window * window, depth_before)
    else:
        groups = normed.reshape(1, -1, depth_before)
    queries, keys, values = graph.node(
        "Split", [groups.linear(f"{name}.attn.qkv", quantise=True)], 3, axis=2, num_outputs=3
    )
    if halves:
        queries, window = _pooled(queries.reshape(-1, window, window, depth)), window // 2
        queries = queries.reshape(-1, window * window, depth)
    seen = queries.attend(keys, values, heads).linear(f"{name}.attn.proj", quantise=True)
    if window:
        seen = seen.reshape(-1, across, window, window * depth).transpose(0, 2, 1, 3)
    seen = seen.reshape(-1, across * np.array([window or 1], np.int64), depth)
    tokens += seen.op("Slice", [0, 0, 0], tokens.op("Shape")) if may_overhang else seen
    hidden = tokens.norm(f"{name}.layer_norm2").linear(f"{name}.mlp.proj_in", quantise=True).gelu()
    return tokens + hidden.linear(f"{name}.mlp.proj_out", quantise=True)


def _pooled(grid: Tensor) -> Tensor:
    """The largest of each two by two, over the rows and columns before the channels."""
    for axis in (-3, -2):
        even, odd = (grid.op("Slice", [first], [2**62], [axis], [2]) for first in (0, 1))
        grid = even.op("Max", odd)
    return grid
