"""The mask decoder: a few tokens and the picture's attend to each other, and then each token draws a mask."""

from typing import Any

import numpy as np

from tsemd.stages.sam2.graphs.builder import Graph, Tensor

_NAME, _EPSILON = "mask_decoder", 1e-5
_MASKS = [2, 3, 4, 5]  # Their tokens, after those for the object's score and the masks' overlaps.


def decode(graph: Graph, config: dict[str, Any]) -> bytes:
    """Gives four masks, of which the first is the answer to an unambiguous prompt."""
    settings = config["mask_decoder_config"]
    depth, heads = settings["hidden_size"], settings["num_attention_heads"]
    fine, middle, top = (
        graph.input(name, None, None, depth // by) for name, by in (("fine", 8), ("middle", 4), ("top", 1))
    )
    asked = [
        graph.weights[f"{_NAME}.{name}.weight"] for name in ("obj_score_token", "iou_token", "mask_tokens")
    ]
    (prompt,) = graph.node(
        "Concat", [np.concatenate(asked)[None], graph.input("points", 1, None, depth)], axis=1
    )
    picture, places = (
        (top + _earlier_mask(graph)).reshape(1, -1, depth),
        graph.input("positions", 1, None, depth),
    )

    def attention(name: str, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        parts = [
            one.linear(f"{name}.{part}_proj")
            for one, part in zip((queries, keys, values), "qkv", strict=True)
        ]
        return parts[0].attend(parts[1], parts[2], heads).linear(f"{name}.o_proj")

    tokens = prompt
    for number in range(settings["num_hidden_layers"]):
        name, placed = f"{_NAME}.transformer.layers.{number}", tokens + prompt if number else tokens
        seen = attention(f"{name}.self_attn", placed, placed, tokens)
        tokens, located = (
            (tokens + seen if number else seen).norm(f"{name}.layer_norm1", _EPSILON),
            picture + places,
        )
        tokens += attention(f"{name}.cross_attn_token_to_image", tokens + prompt, located, picture)
        tokens = tokens.norm(f"{name}.layer_norm2", _EPSILON)
        tokens = (tokens + _perceptron(tokens, f"{name}.mlp")).norm(f"{name}.layer_norm3", _EPSILON)
        picture += attention(f"{name}.cross_attn_image_to_token", located, tokens + prompt, tokens)
        picture = picture.norm(f"{name}.layer_norm4", _EPSILON)
    tokens += attention(
        f"{_NAME}.transformer.final_attn_token_to_image", tokens + prompt, picture + places, picture
    )
    tokens = tokens.norm(f"{_NAME}.transformer.layer_norm_final_attn", _EPSILON).at(0)

    grid = _doubled(picture.op("Reshape", top.op("Shape")), f"{_NAME}.upscale_conv1") + middle
    grid = (_doubled(grid.norm(f"{_NAME}.upscale_layer_norm").gelu(), f"{_NAME}.upscale_conv2") + fine).gelu()
    pens = [
        _perceptron(tokens.at([at]), f"{_NAME}.output_hypernetworks_mlps.{k}") for k, at in enumerate(_MASKS)
    ]
    masks = graph.node("Concat", pens, axis=0)[0].op("Gemm", grid.reshape(-1, depth // 8), transB=1)
    return graph.finished(
        masks=masks.reshape(len(_MASKS), fine.size(0), fine.size(1)),
        overlaps=_perceptron(tokens.at([1]), f"{_NAME}.iou_prediction_head").op("Sigmoid").at(0),
        pointers=_perceptron(tokens.at(_MASKS), "object_pointer_proj"),
        score=_perceptron(tokens.at([0]), f"{_NAME}.pred_obj_score_head"),
    )


def _earlier_mask(graph: Graph) -> Tensor:
    """Its logits are at a stride of 4. For none, `has_earlier` is 0, and any four by four will do."""
    name, mask = "prompt_encoder.mask_embed", graph.input("earlier", None, None).op("Unsqueeze", [0, 1])
    for k in (1, 2):
        mask = mask.conv(f"{name}.conv{k}", 2).transpose(0, 2, 3, 1).norm(f"{name}.layer_norm{k}").gelu()
        mask = mask.transpose(0, 3, 1, 2) if k == 1 else mask.at(0)
    none = graph.weights["prompt_encoder.no_mask_embed.weight"]
    return (mask.linear(f"{name}.conv3") - none) * graph.input("has_earlier", 1) + none


def _perceptron(tokens: Tensor, name: str) -> Tensor:
    tokens = tokens.linear(f"{name}.proj_in").op("Relu")
    if f"{name}.layers.0.weight" in tokens.graph.weights:
        tokens = tokens.linear(f"{name}.layers.0").op("Relu")
    return tokens.linear(f"{name}.proj_out")


def _doubled(grid: Tensor, name: str) -> Tensor:
    """A transposed convolution whose 2x2 kernels do not overlap: each token becomes four."""
    kernels, bias = grid.graph.pair(name)
    quads = grid.affine(kernels.transpose(0, 2, 3, 1).reshape(len(kernels), -1), np.tile(bias, 4))
    rows = quads.reshape(-1, grid.size(1), 2, 2 * len(bias)).transpose(0, 2, 1, 3)
    return rows.reshape(-1, grid.size(1) * np.array([2], np.int64), len(bias))
