"""Making a memory of a frame and its mask, and letting a later frame attend to memories."""

from typing import Any

import numpy as np

from tsemd.stages.sam2.graphs.builder import Graph, Tensor

_EPSILON = 1e-5


def memorise(graph: Graph, config: dict[str, Any]) -> bytes:
    """From the coarsest features, and a belief from 0 to 1 at each of the picture's pixels."""
    name, depth = "memory_encoder", config["memory_encoder_hidden_size"]
    top, belief = graph.input("top", None, None, depth), graph.input("belief", None, None)
    mask = (belief * config["sigmoid_scale_for_mem_enc"] + config["sigmoid_bias_for_mem_enc"]).op(
        "Unsqueeze", [0, 1]
    )
    for layer in (f"{name}.mask_downsampler.layers.{k}" for k in range(4)):
        mask = _norm_of_planes(mask.conv(f"{layer}.conv", 2, 1), f"{layer}.layer_norm").gelu()
    fused = top.linear(f"{name}.feature_projection") + _channels_last(mask).linear(
        f"{name}.mask_downsampler.final_conv"
    )
    for layer in (f"{name}.memory_fuser.layers.{k}" for k in range(config["memory_fuser_num_layers"])):
        planes = fused.transpose(2, 0, 1).op("Unsqueeze", [0])
        mixed = _channels_last(
            planes.conv(f"{layer}.depthwise_conv", 1, config["memory_fuser_padding"], depth)
        )
        hidden = mixed.norm(f"{layer}.layer_norm").linear(f"{layer}.pointwise_conv1", quantise=True).gelu()
        fused += hidden.linear(f"{layer}.pointwise_conv2", quantise=True) * graph.weights[f"{layer}.scale"]
    return graph.finished(memory=fused.linear(f"{name}.projection"))


def attend(graph: Graph, config: dict[str, Any]) -> bytes:
    """The frame's tokens look at one another and at the memories', with rotary positions on both.

    There is one head, so the values' projection folds into the output's, and memories stay 64 deep.
    """
    depth, narrow = config["memory_attention_hidden_size"], config["memory_encoder_output_channels"]
    tokens, memory = graph.input("tokens", 1, None, depth), graph.input("memory", 1, None, narrow)
    placed = memory + graph.input("memory_positions", 1, None, narrow)
    own, theirs = (
        [graph.input(f"{whose}{part}", None, depth // 2) for part in ("cosines", "sines")]
        for whose in ("", "memory_")
    )
    for layer in (f"memory_attention.layers.{k}" for k in range(config["memory_attention_num_layers"])):
        normed, name = tokens.norm(f"{layer}.layer_norm1", _EPSILON), f"{layer}.self_attn"
        queries, keys = (normed.linear(f"{name}.{part}_proj", quantise=True).rotated(*own) for part in "qk")
        tokens += queries.attend(
            keys, normed.affine(*graph.layer(f"{name}.v_proj", f"{name}.o_proj"), quantise=True), 1
        )
        normed, name = tokens.norm(f"{layer}.layer_norm2", _EPSILON), f"{layer}.cross_attn_image"
        queries = normed.linear(f"{name}.q_proj", quantise=True).rotated(*own)
        recalled = queries.attend(placed.linear(f"{name}.k_proj").rotated(*theirs), memory, 1)
        tokens += recalled.affine(*graph.layer(f"{name}.v_proj", f"{name}.o_proj"))
        hidden = (
            tokens.norm(f"{layer}.layer_norm3", _EPSILON).linear(f"{layer}.linear1", quantise=True).op("Relu")
        )
        tokens += hidden.linear(f"{layer}.linear2", quantise=True)
    return graph.finished(seen=tokens.norm("memory_attention.layer_norm", _EPSILON))


def _channels_last(planes: Tensor) -> Tensor:
    return planes.op("Squeeze", [0]).transpose(1, 2, 0)


def _norm_of_planes(planes: Tensor, name: str) -> Tensor:
    """Across channels. With as few as four, that is much quicker plane by plane than pixel by pixel."""
    scale, offset = (one[:, None, None] for one in planes.graph.pair(name))
    centred = planes - planes.op("ReduceMean", [1])
    spread = ((centred * centred).op("ReduceMean", [1]) + np.float32(1e-6)).op("Sqrt")
    return centred.op("Div", spread) * scale + offset
