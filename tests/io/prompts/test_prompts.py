import json
from pathlib import Path

import cv2
import numpy as np
import pytest
import support
from PIL import Image

from tsemd import InputError, Prompt
from tsemd.io.palette import PALETTE
from tsemd.io.prompts.marks import identify
from tsemd.io.prompts.prompt import marks_of

ONE, OTHER = support.disc((40, 50), 22), support.disc((60, 120), 18)
WHITE = ONE * np.uint8(255)
SOFT = cv2.GaussianBlur(WHITE, (0, 0), 2)


def objects(*prompts, known=(), names=None):
    marks = [mark for prompt in prompts for mark in marks_of(prompt, support.SHAPE)]
    return {id: mark.draw() for id, mark in identify(marks, known, names or {})[0].items()}


def saved(pixels, name="mask.png", palette=None):
    picture = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    if palette is not None:
        picture.putpalette(palette.tobytes())
    picture.save(name)
    return Prompt(name)


def coloured(*layers, background=(0, 0, 0)):
    image = np.full((*support.SHAPE, 3), background, np.uint8)
    for mask, colour in layers:
        image[mask] = colour
    return image


EXACT = {
    "one bit": lambda: saved(ONE),
    "0 and 1": lambda: saved(ONE.astype(np.uint8)),
    "0 and 255": lambda: saved(WHITE),
    "sixteen bits": lambda: saved(ONE * np.uint16(65535)),
    "tiff": lambda: saved(WHITE, "mask.tif"),
    "white in RGB": lambda: saved(coloured((ONE, 255))),
    "red": lambda: saved(coloured((ONE, (255, 0, 0)))),
    "red on white": lambda: saved(coloured((ONE, (255, 0, 0)), background=255)),
    "opaque RGBA": lambda: saved(Image.fromarray(WHITE).convert("RGBA")),
    "cut-out": lambda: saved(np.dstack([support.texture(0, 100), WHITE])),
    "palette of one colour": lambda: saved(ONE.astype(np.uint8), palette=np.zeros((256, 3), np.uint8)),
    "void": lambda: saved((ONE + 255 * OTHER).astype(np.uint8), palette=PALETTE),
    "grey void": lambda: saved((ONE + 255 * OTHER).astype(np.uint8)),
    "floats": lambda: Prompt(ONE.astype(float)),
    "integers": lambda: Prompt(ONE.astype(int)),
}
BLURRED = {
    "soft": lambda: saved(SOFT),
    "soft palette": lambda: saved(Image.fromarray(SOFT).convert("P")),
    "soft alpha": lambda: saved(np.dstack([support.texture(0, 100), SOFT])),
    "soft red": lambda: saved(np.dstack([SOFT, 0 * SOFT, 0 * SOFT])),
    "soft floats": lambda: Prompt(SOFT / 255),
    "jpeg": lambda: saved(WHITE, "mask.jpg"),
    "red jpeg": lambda: saved(coloured((ONE, (255, 0, 0))), "mask.jpg"),
    "jpeg saved as png": lambda: saved(Image.open(saved(WHITE, "mask.jpg").mask)),
}


@pytest.mark.parametrize("kind", [*EXACT, *BLURRED])
def test_one_object_however_it_was_saved(kind):
    found = objects((EXACT | BLURRED)[kind]())
    assert list(found) == [1]
    assert support.iou(found[1], ONE) >= (1 if kind in EXACT else 0.97)


@pytest.mark.parametrize(
    ("make", "ids"),
    [
        (lambda: saved((3 * ONE + 7 * OTHER).astype(np.uint8), palette=PALETTE), [3, 7]),
        (lambda: saved(PALETTE[3 * ONE + 7 * OTHER]), [3, 7]),
        (lambda: saved((128 * ONE + 255 * OTHER).astype(np.uint8)), [1, 2]),
        (lambda: saved(coloured((ONE, (255, 0, 0)), (OTHER, (0, 255, 0)))), [1, 2]),
        (lambda: saved(coloured((ONE, (255, 0, 0)), (OTHER, (0, 255, 0))), "mask.jpg"), [1, 2]),
    ],
)
def test_two_objects(make, ids):
    found = objects(make())
    assert list(found) == ids
    assert min(support.iou(found[ids[0]], ONE), support.iou(found[ids[1]], OTHER)) > 0.96


def test_254_small_objects_are_not_taken_for_a_soft_edge():
    labels = np.zeros(support.SHAPE, np.int32)
    labels[:4, :127], labels[10:14, :127] = np.arange(1, 128), np.arange(128, 255)
    assert list(objects(Prompt(labels))) == list(range(1, 255))
    labels[20, :2] = 255, 256
    with pytest.raises(InputError, match="limit is 254"):
        objects(Prompt(labels))


def test_a_colour_keeps_its_id_in_a_later_mask():
    marks = marks_of(saved(coloured((ONE, (255, 0, 0)), (OTHER, (0, 255, 0)))), support.SHAPE)
    names = identify(marks, (), {})[1]
    assert list(objects(saved(coloured((OTHER, (0, 255, 0))), "later.jpg"), known=(1, 2), names=names)) == [2]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: saved(WHITE.T), "mask.png is 96x160, but the frame is 160x96; they are transposed"),
        (lambda: saved(WHITE[:50]), "mask.png is 160x50, but the frame is 160x96$"),
        (lambda: saved(0 * WHITE), "mask.png: the mask is empty"),
        (lambda: saved(support.texture(0, 120, contrast=250)), "mask.png: .*(photograph|no solid colour)"),
        (lambda: saved(support.texture(0, 120)[..., 0]), "mask.png: .*photograph"),
        (lambda: Prompt("absent.png"), "absent.png: No such file"),
        (lambda: Prompt(box=(5, 5, 0, 10)), "is empty"),
        (lambda: Prompt(box=(500, 5, 10, 10)), "outside the 160x96 frame"),
        (lambda: Prompt(box=(-50, 5, 10, 10)), "outside"),
        (lambda: Prompt(box="1,2,3"), "four numbers"),
        (lambda: Prompt(box="1,2,nan,4"), "finite"),
        (lambda: Prompt(box=(0.1, 0.1, 0.5, 0.5)), "fractions"),
        (lambda: Prompt(polygon=[(0, 0), (5, 5), (9, 9)]), "one line"),
        (lambda: Prompt(ONE, box=(1, 1, 5, 5)), "exactly one"),
        (lambda: Prompt(ONE, id=255), "from 1 to 254"),
    ],
)
def test_unusable_prompts(make, message):
    with pytest.raises(InputError, match=message):
        objects(make())


def test_a_prompt_that_could_be_either_object_is_refused():
    with pytest.raises(InputError, match="say which"):
        objects(Prompt(ONE), known=(1, 2))


@pytest.mark.parametrize(
    ("box", "inside"),
    [
        ((-5, -5, 15, 25), np.s_[:20, :10]),
        ("150, 90, 40, 40", np.s_[90:, 150:]),
        ((7, 3, 0.3, 40), np.s_[3:43, 7:8]),
    ],
)
def test_boxes_are_clipped_and_may_be_thin(box, inside):
    expected = np.zeros(support.SHAPE, bool)
    expected[inside] = True
    assert np.array_equal(objects(Prompt(box=box))[1], expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_labelme(encoding):
    square = [[10, 20], [30, 20], [30, 25], [10, 25]]
    shapes = [
        {"label": "кот", "points": square, "group_id": 4, "shape_type": "polygon"},
        {"label": "кот", "points": np.add(square, 40).tolist(), "group_id": 4},
        {"label": "ball", "points": [[120, 60], [137.5, 60]], "shape_type": "circle"},
    ]
    text = json.dumps({"shapes": shapes, "imageWidth": 160, "imageHeight": 96}, ensure_ascii=False, indent=1)
    Path("a.json").write_text(text, encoding, newline="\r\n")
    found, expected = objects(Prompt("a.json")), np.zeros(support.SHAPE, bool)
    expected[20:26, 10:31] = expected[60:66, 50:71] = True
    assert np.array_equal(found[1], expected)
    assert support.iou(found[2], OTHER) > 0.95


def test_a_duplicate_key_in_json_is_an_error():
    Path("a.json").write_text('{"shapes": [], "shapes": []}')
    with pytest.raises(InputError, match=r"a\.json: duplicate key 'shapes'"):
        objects(Prompt("a.json"))
