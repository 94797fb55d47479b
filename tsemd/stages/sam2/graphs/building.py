"""From a folder of weights to the files of a network."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file

from tsemd.core.errors import InputError
from tsemd.core.text import read_json
from tsemd.stages.sam2.graphs import decoder, encoder, memory
from tsemd.stages.sam2.graphs.builder import Graph

_GRAPHS = {
    "encode": encoder.encode,
    "attend": memory.attend,
    "decode": decoder.decode,
    "memorise": memory.memorise,
}
_TABLES = {
    "background": "vision_encoder.backbone.pos_embed",
    "window": "vision_encoder.backbone.pos_embed_window",
    "ages": "memory_temporal_positional_encoding",
    "pointer_age_matrix": "temporal_positional_encoding_projection_layer.weight",
    "pointer_age_bias": "temporal_positional_encoding_projection_layer.bias",
    "no_memory": "no_memory_embedding",
    "no_object": "no_object_pointer",
    "grid_waves": "shared_image_embedding.positional_embedding",
    "point_waves": "prompt_encoder.shared_embedding.positional_embedding",
    "labels": "prompt_encoder.point_embed.weight",
    "no_point": "prompt_encoder.not_a_point_embed.weight",
    "mask_kernel": "mask_downsample.weight",
    "mask_bias": "mask_downsample.bias",
}
"""The small weights that are applied outside the graphs."""


def built(folder: Path, is_int8: bool) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content."""
    try:
        config = read_json(folder / "config.json")
        weights = {
            name: np.asarray(one, np.float32) for name, one in load_file(folder / "model.safetensors").items()
        }
        for name, graph in _GRAPHS.items():
            yield f"{name}.onnx", graph(Graph(weights, is_int8), config)
        tables: dict[str, Any] = {name: weights[key].squeeze() for name, key in _TABLES.items()}
        np.savez(archive := io.BytesIO(), **tables)
        yield "tables.npz", archive.getvalue()
    except KeyError as error:
        raise InputError(f"{folder}: these are not SAM 2.1's weights for video; {error} is missing") from None
    except (SafetensorError, TypeError, ValueError) as error:
        raise InputError(f"{folder}: these are not usable weights of SAM 2.1: {error}") from None
