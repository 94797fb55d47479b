"""In float32, each of our graphs agrees with Transformers' module on the same input."""

import numpy as np
import pytest

from tsemd.footage import demo
from tsemd.stages import Sam2
from tsemd.stages.sam2.network import resized
from tsemd.stages.sam2.weights import DEFAULT_WEIGHTS, folder_of

SIDE = 256  # The encoder's windows overhang it, so padding is tested too.
GRID = SIDE // 16


@pytest.fixture
def torch():
    import torch

    with torch.inference_mode():
        yield torch


@pytest.fixture
def theirs(torch, loaded={}):  # noqa: B006  (it is loaded once)
    from transformers import Sam2VideoConfig, Sam2VideoModel

    if not loaded:
        config = Sam2VideoConfig.from_pretrained(folder := folder_of(DEFAULT_WEIGHTS))
        config.image_size = config.prompt_encoder_config.image_size = SIDE
        config.vision_config.backbone_feature_sizes = [[SIDE // stride] * 2 for stride in (4, 8, 16)]
        config.memory_attention_rope_feat_sizes = [GRID] * 2
        loaded["model"] = Sam2VideoModel.from_pretrained(folder, config=config).eval()
    return loaded["model"]


@pytest.fixture
def ours():
    return Sam2(precision="float32")().model


def picture(shape=(SIDE, SIDE)):
    image, mask = next(demo.render("clutter"))
    return resized(image, shape), resized(np.float32(mask), shape)


def planes(torch, grid):
    return torch.from_numpy(np.float32(grid)).permute(2, 0, 1)[None]


def assert_close(mine, tensor, tolerance=2e-3):
    assert np.abs(np.ravel(mine) - tensor.numpy().ravel()).max() < tolerance * max(
        float(tensor.abs().max()), 1
    )


@pytest.mark.parametrize("shape", [(SIDE, SIDE), (224, 448)])
def test_encode(torch, theirs, ours, shape):
    image, _ = picture(shape)
    pixels = planes(torch, (image / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225))
    for mine, level in zip(
        ours.encode(image), theirs.get_image_features(pixels).fpn_hidden_states, strict=True
    ):
        assert_close(mine, level, 2e-4)


def test_memorise(torch, theirs, ours):
    image, mask = picture()
    top = ours.encode(image)[-1]
    memory = theirs.memory_encoder(planes(torch, top), planes(torch, 20 * mask[..., None] - 10))[0]
    assert_close(ours.memorise(top, mask), memory)  # It is kept in float16.
    assert_close(ours.as_prompt(mask), theirs.mask_downsample(planes(torch, mask[..., None])), 1e-5)


def test_attend(torch, theirs, ours):
    from transformers.models.sam2_video.modeling_sam2_video import get_1d_sine_pe

    def tokens(grid):
        return grid.flatten(2).permute(2, 0, 1)

    image, mask = picture()
    top, pointers = ours.encode(image)[-1], np.random.default_rng(0).normal(size=(2, 256)).astype(np.float32)
    prompt, recent = ours.memorise(top, mask), ours.memorise(top, mask[::-1])
    place = tokens(
        theirs.memory_encoder.position_encoding(torch.Size((1, 64, GRID, GRID)), "cpu", torch.float32)
    )
    ages = theirs.memory_temporal_positional_encoding
    times = theirs.temporal_positional_encoding_projection_layer(
        get_1d_sine_pe(torch.tensor([5, 1]) / 15, 256)
    )
    seen = theirs.memory_attention(
        tokens(planes(torch, top)),
        torch.cat(
            [
                tokens(torch.from_numpy(prompt).float()),
                tokens(torch.from_numpy(recent).float()),
                torch.from_numpy(pointers).reshape(8, 1, 64),
            ]
        ),
        tokens(
            theirs.vision_encoder.neck.position_encoding(
                torch.Size((1, 256, GRID, GRID)), "cpu", torch.float32
            )
        ),
        torch.cat([place + ages[-1], place + ages[0], times.repeat_interleave(4, dim=0)[:, None]]),
        8,
    )
    assert_close(ours.attend(top, [recent], [prompt], list(zip(pointers, (5, 1), strict=True))), seen, 2e-4)


@pytest.mark.parametrize(
    ("points", "has_mask", "several"),
    [([], False, True), ([(60, 128, 1)], False, True), ([(30, 70, 2), (95, 180, 3), (9, 9, 0)], True, False)],
)
def test_decode(torch, theirs, ours, points, has_mask, several):
    image, mask = picture()
    levels, earlier = ours.encode(image), 8 * resized(mask, (SIDE // 4,) * 2) - 4 if has_mask else None
    rows = torch.tensor(points or [(0, 0, -1)], dtype=torch.float32)[None, None]
    sparse, dense = theirs.prompt_encoder(
        rows[..., :2], rows[..., 2].int(), None, planes(torch, earlier[..., None]) if has_mask else None
    )
    fine, middle, top = (planes(torch, level) for level in levels)
    masks, overlaps, tokens, score = theirs.mask_decoder(
        top, theirs.get_image_wide_positional_embeddings(), sparse, dense, several, [fine, middle]
    )
    pointers = (
        theirs.object_pointer_proj(tokens)
        if score > 0
        else theirs.no_object_pointer.expand(tokens.shape[2], -1)
    )
    for mine, tensor in zip(
        ours.decode(levels, np.array(points), earlier, several),
        (masks, overlaps, pointers, score),
        strict=True,
    ):
        assert_close(mine, tensor, 2e-4)
