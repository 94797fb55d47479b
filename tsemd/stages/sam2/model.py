"""Transformers' SAM 2, called a part at a time, on NumPy arrays. Its memory is the caller's to keep."""

import threading
from collections.abc import Callable, Sequence
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import torch
from transformers import Sam2VideoConfig, Sam2VideoModel
from transformers.models.sam2_video.modeling_sam2_video import get_1d_sine_pe
from transformers.utils import logging

from tsemd.core.errors import InputError

_MEAN, _DEVIATION = np.array([[123.675, 116.28, 103.53], [58.395, 57.12, 57.375]], np.float32)  # ImageNet's.
_ONE_AT_A_TIME = threading.Lock()  # A call uses every core, and two at once would only double the memory.
_Method = TypeVar("_Method", bound=Callable[..., Any])


def _inference(method: _Method) -> _Method:
    @wraps(method)
    def run(self: "Model", *args: Any) -> Any:
        halved = torch.autocast(self.device.type, torch.bfloat16, enabled=self.is_halved)
        with _ONE_AT_A_TIME, torch.inference_mode(), halved:
            return method(self, *args)

    return cast(_Method, run)


def has_fast_bfloat16() -> bool:
    """Elsewhere it is emulated, and slower than float32."""
    if torch.cuda.is_available():
        return torch.cuda.is_bf16_supported(including_emulation=False)
    features = torch.cpu.get_capabilities()
    return bool(features.get("avx512_bf16") or features.get("amx_bf16"))


class Model:
    """For square pictures of one `size`."""

    def __init__(self, folder: Path, size: int, precision: str) -> None:
        self.size, self.device = size, torch.device("cuda" if torch.cuda.is_available() else "cpu")
        self.is_halved = has_fast_bfloat16() if precision == "auto" else precision == "bfloat16"
        self.net: Any = _load(folder, size).to(self.device).eval()

    @_inference
    def encode(self, image: np.ndarray) -> tuple[np.ndarray, ...]:
        """Features at strides of 4, 8 and 16, each (1, channels, rows, columns)."""
        pixels = self._tensor((image - _MEAN) / _DEVIATION).permute(2, 0, 1)[None]
        levels = self.net.get_image_features(pixels, return_dict=True).fpn_hidden_states
        sides = (self.size // stride for stride in (4, 8, 16))
        return tuple(_array(_grid(level, side)) for level, side in zip(levels, sides, strict=True))

    @_inference
    def attend(
        self, top: np.ndarray, recent: Sequence[np.ndarray], prompts: Sequence[np.ndarray], pointers: Any
    ) -> np.ndarray:
        """The coarsest features, once they have seen the memories.

        `recent` has the newest first. `pointers` are pairs of a pointer and its age in key frames.
        """
        net, features = self.net, self._tensor(top)
        ages = net.memory_temporal_positional_encoding  # The last is for prompts.
        slots = [*((one, ages[-1]) for one in prompts), *zip(recent, ages[:-1], strict=False)]
        place = _tokens(self._places(net.memory_encoder, slots[0][0].shape))
        memory = [_tokens(self._tensor(one)) for one, _ in slots]
        places = [place + age for _, age in slots]

        distances = self._tensor([age for _, age in pointers]) / (
            net.config.max_object_pointers_in_encoder - 1
        )
        times = net.temporal_positional_encoding_projection_layer(get_1d_sine_pe(distances, net.hidden_dim))
        memory.append(self._tensor([one for one, _ in pointers]).reshape(-1, 1, net.mem_dim))
        places.append(times.repeat_interleave(net.hidden_dim // net.mem_dim, dim=0)[:, None])

        own_place = _tokens(self._places(net.vision_encoder.neck, top.shape))
        seen = net.memory_attention(
            _tokens(features), torch.cat(memory), own_place, torch.cat(places), len(memory[-1])
        )
        return _array(seen.reshape(-1, net.hidden_dim).T.reshape(top.shape))

    @_inference
    def without_memory(self, top: np.ndarray) -> np.ndarray:
        return top + _array(self.net.no_memory_embedding).reshape(1, -1, 1, 1)

    @_inference
    def decode(
        self, levels: Sequence[np.ndarray], points: np.ndarray, logits: np.ndarray | None, several: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """For each of one or `several` masks its logits, predicted overlap and pointer; and the object score.

        `points` are rows of x, y and a label: 0 off, 1 on, and 2 and 3 for a box's corners. `logits` are
        those of an earlier mask, at a quarter of the size.
        """
        net, rows = self.net, self._tensor(points if len(points) else [(0, 0, -1)])[None, None]
        earlier = None if logits is None else self._tensor(logits)[None, None]
        sparse, dense = net.prompt_encoder(rows[..., :2], rows[..., 2].int(), None, earlier)
        masks, overlaps, tokens, score = net.mask_decoder(
            image_embeddings=self._tensor(levels[-1]),
            image_positional_embeddings=net.get_image_wide_positional_embeddings(),
            sparse_prompt_embeddings=sparse,
            dense_prompt_embeddings=dense,
            multimask_output=several,
            high_resolution_features=[self._tensor(level) for level in levels[:-1]],
        )
        pointers = torch.where(score[0, 0] > 0, net.object_pointer_proj(tokens[0, 0]), net.no_object_pointer)
        return _array(masks[0, 0]), _array(overlaps[0, 0]), _array(pointers), float(score)

    @_inference
    def as_prompt(self, mask: np.ndarray) -> np.ndarray:
        """A given mask, as `decode` takes one."""
        return _array(self.net.mask_downsample(self._tensor(mask)[None, None])[0, 0])

    @_inference
    def memorise(self, top: np.ndarray, belief: np.ndarray) -> np.ndarray:
        """`belief` is from 0 to 1, at full size."""
        config = self.net.config
        mask = self._tensor(belief) * config.sigmoid_scale_for_mem_enc + config.sigmoid_bias_for_mem_enc
        return _array(self.net.memory_encoder(self._tensor(top), mask[None, None])[0]).astype(np.float16)

    def _places(self, part: Any, shape: tuple[int, ...]) -> torch.Tensor:
        return part.position_encoding(torch.Size(shape), self.device, torch.float32)

    def _tensor(self, values: Any) -> torch.Tensor:
        return torch.from_numpy(np.require(values, np.float32, "W")).to(self.device)


@cache
def model_of(folder: Path, size: int, precision: str) -> Model:
    return Model(folder, size, precision)


def _load(folder: Path, size: int) -> Any:
    verbosity, had_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        config = Sam2VideoConfig.from_pretrained(folder, local_files_only=True)
        config.image_size = config.prompt_encoder_config.image_size = size
        config.vision_config.backbone_config.image_size = [size, size]
        config.vision_config.backbone_feature_sizes = [[size // stride] * 2 for stride in (4, 8, 16)]
        config.memory_attention_rope_feat_sizes = [size // 16] * 2
        # The attention is named here, since a config could name a kernel to download.
        model, report = Sam2VideoModel.from_pretrained(
            folder,
            config=config,
            attn_implementation="sdpa",
            local_files_only=True,
            use_safetensors=True,
            output_loading_info=True,
        )
    except Exception as error:  # Damaged files fail in many ways.
        raise InputError(f"{folder}: these are not usable weights of SAM 2: {error}") from None
    finally:
        logging.set_verbosity(verbosity)
        if had_bars:
            logging.enable_progress_bar()
    if report["missing_keys"]:
        raise InputError(
            f"{folder}: these are not SAM 2's weights for video; {min(report['missing_keys'])} is missing"
        )
    return model.float()


def _tokens(grid: torch.Tensor) -> torch.Tensor:
    return grid.flatten(2).permute(2, 0, 1)


def _grid(tokens: torch.Tensor, side: int) -> torch.Tensor:
    return tokens.permute(1, 2, 0).reshape(1, -1, side, side)


def _array(tensor: torch.Tensor) -> np.ndarray:
    return tensor.float().cpu().numpy()
