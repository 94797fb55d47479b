"""Bounds on input. Each is checked before the memory that it guards is taken."""

from collections.abc import Container, Iterable, Iterator
from numbers import Integral

from tsemd.core.errors import InputError

FRAME_SIDE = 16_384
FRAME_PIXELS = 8_192 * 8_192
PALETTE_OBJECTS = 254  # While labels are bytes. 0 is background, and 255 is void and so is never an id.
OBJECTS = 65_534
SILENT_OBJECTS = 64
NAME_LENGTH = 200
UPLOAD_BYTES = 8192 << 20
REQUEST_BYTES = 4 << 20
PIPELINE_BYTES = 1 << 20
PIPELINE_VALUES = 50_000  # Counted with aliases expanded.
PIPELINE_NODES = 500
NESTING = 32
ALIASES = 100
EXTENDS_CHAIN = 16
LOOP_PASSES = 100_000
TEXT_BYTES = 256 << 20  # LabelMe files embed the picture.
IDS = f"from 1 to {OBJECTS:,}, other than 255"


def is_id(number: object) -> bool:
    return isinstance(number, Integral) and 1 <= int(number) <= OBJECTS and number != PALETTE_OBJECTS + 1


def free_ids(taken: Container[int], source: object) -> Iterator[int]:
    """From the lowest. `source` is named if they run out."""
    yield from (id for id in range(1, OBJECTS + 1) if is_id(id) and id not in taken)
    raise InputError(f"{source}: more than the limit of {OBJECTS - 1:,} objects")


def label_type(ids: Iterable[int]) -> str:
    return "uint8" if max(ids, default=0) <= PALETTE_OBJECTS else "uint16"


def check_frame_size(width: int, height: int, what: object) -> None:
    if width < 1 or height < 1:
        raise InputError(f"{what}: the picture is empty ({width}x{height})")
    if max(width, height) > FRAME_SIDE or width * height > FRAME_PIXELS:
        raise InputError(
            f"{what}: {width}x{height} is over the limit of {FRAME_PIXELS:,} pixels "
            f"and {FRAME_SIDE:,} on a side"
        )
