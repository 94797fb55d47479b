import json
from pathlib import Path

import cv2
import numpy as np
import pytest
import support
import tifffile
from PIL import Image

from tsemd import InputError, Prompt
from tsemd.prompts.marks import identify
from tsemd.prompts.prompt import marks_of
from tsemd.storage.palette import PALETTE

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
        (lambda: Prompt(ONE, id=255), "from 1 to 65,534, other than 255"),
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


def with_palette(indices, *colours, **options):
    picture = Image.fromarray(np.uint8(indices))
    picture.putpalette(np.uint8(colours).tobytes())
    picture.save("mask.png", **options)
    return Prompt("mask.png")


def as_tiff(values, **options):
    tifffile.imwrite("mask.dat", values, **options)
    return Prompt("mask.dat")


def rgba(colour, alpha):
    return saved(np.dstack([colour, np.uint8(alpha)]))


ROW = np.indices(support.SHAPE)[0]
ANY_WAY_ROUND = {
    "black is index 1": lambda: with_palette(~ONE, (255, 0, 0), (0, 0, 0)),
    "white is index 0": lambda: with_palette(~ONE, (255, 255, 255), (0, 0, 0)),
    "transparent is index 1": lambda: with_palette(~ONE, (0, 0, 0), (9, 200, 9), transparency=1),
    "a GIF": lambda: saved(Image.fromarray(coloured((ONE, (0, 90, 255)))), "mask.gif"),
    "a stock palette": lambda: saved(Image.fromarray(coloured((ONE, (255, 0, 0)))).convert("P")),
    "black on white": lambda: saved(~WHITE),
    "black on white in one bit": lambda: saved(~ONE),
    "grey on grey": lambda: saved(np.uint8(np.where(ONE, 60, 180))),
    "video levels": lambda: saved(np.uint8(np.where(ONE, 235, 16))),
    "labels 1 and 2": lambda: saved(np.uint8(1 + ONE)),
    "min is white": lambda: as_tiff(WHITE, photometric="miniswhite"),
    "booleans": lambda: as_tiff(ONE),
    "uneven alpha": lambda: rgba(coloured((ONE, 255)), 255 - 60 * OTHER),
    "a transparent row": lambda: rgba(coloured((ONE, 255)), 255 * (ROW > 0)),
    "a transparent margin": lambda: rgba(coloured((ONE, 255)), 255 * (ROW > 12)),
    "black on a clear layer": lambda: rgba(coloured(), WHITE),
    "a speck": lambda: saved(WHITE + support.disc((3, 3), 1).view(np.uint8)),
}


@pytest.mark.parametrize("kind", ANY_WAY_ROUND)
def test_one_rule_finds_the_background(kind):
    (mask,) = objects(ANY_WAY_ROUND[kind]()).values()
    assert np.array_equal(mask, ONE)


def test_a_doubtful_reading_says_how_to_settle_it_and_an_array_is_never_inverted():
    assert "paint the object white on black" in marks_of(saved(~WHITE), support.SHAPE)[0].doubts[0]
    assert marks_of(saved(WHITE), support.SHAPE)[0].doubts == ()
    assert np.array_equal(objects(Prompt(~ONE))[1], ~ONE)
    assert list(objects(ANY_WAY_ROUND["a stock palette"](), known=(4,))) == [4]


@pytest.mark.parametrize("paint", [np.uint8, np.uint16, lambda labels: PALETTE[labels // 50]])
def test_thin_labels_are_kept_exactly(paint):
    labels = np.zeros(support.SHAPE, np.uint8)
    for number, value in enumerate((50, 100, 150, 200)):
        cv2.line(labels, (5, 5 + 20 * number), (150, 25 + 20 * number), value)
    found = objects(saved(paint(labels)))
    assert np.array_equal(list(found.values()), [labels == value for value in (50, 100, 150, 200)])


def test_large_labels_and_colours_on_a_layer_are_objects():
    assert identify(marks_of(saved(np.uint16(1001 * ONE + 2001 * OTHER)), support.SHAPE), (), {})[1] == {
        "1001": 1,
        "2001": 2,
    }
    found = objects(rgba(coloured((ONE, (255, 0, 0)), (OTHER, (0, 0, 255))), 255 * (ONE | OTHER)))
    assert np.array_equal(list(found.values()), [ONE, OTHER])


def labelme(*shapes):
    items = [
        {"label": label, "points": [[a, a], [b, a], [b, b], [a, b]], "shape_type": kind}
        for label, a, b, kind in shapes
    ]
    Path("a.json").write_text(json.dumps({"shapes": items}))
    return marks_of(Prompt("a.json"), support.SHAPE)


def test_labelme_conventions():
    marks = labelme(
        ("cell2", 10, 49, "polygon"),
        ("_background_", 12, 13, "polygon"),
        ("cell", 20, 29, "rotation"),
        ("nose", 5, 6, "point"),
        ("cell", 60, 69, "polygon"),
        ("__ignore__", 60, 60.9, "rectangle"),
    )
    assert {mark.key: mark.draw().sum() for mark in marks} == {"cell2": 1496, "cell": 100, "cell (2)": 99}
    assert "'nose' is skipped" in marks[0].doubts[0]
    names = identify(marks, (), {})[1]
    assert list(identify(labelme(("cell2", 5, 9, "polygon")), (1, 2, 3), names)[0]) == [1]
    with pytest.raises(InputError, match="several shapes are called 'cell'"):
        identify(labelme(("cell", 5, 9, "polygon")), (1, 2, 3), names)


def test_rings_and_numbers_in_a_polygon_file():
    Path("a.json").write_text(
        "[[0,0, 9,0, 9,9, 0,9], [[3,3],[4,3],[4,4],[3,4]], [20,0, 24,0, 24,1, 22,1, 20,1]]"
    )
    assert objects(Prompt(polygon="a.json"))[1].sum() == 100 - 4 + 10
    for digits in (400, 5000):
        Path("a.json").write_text(f"[[0,0],[9,0],[9,{'9' * digits}]]")
        with pytest.raises(InputError, match=r"a\.json: .*(finite|digits)"):
            objects(Prompt(polygon="a.json"))
