"""Bounds on input. Each is checked before the memory that it guards is taken."""

from tsemd.core.errors import InputError

FRAME_SIDE = 16_384
FRAME_PIXELS = 8_192 * 8_192
OBJECTS = 254  # Labels are bytes: 0 is background and 255 is void.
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


def check_frame_size(width: int, height: int, what: object) -> None:
    if width < 1 or height < 1:
        raise InputError(f"{what}: the picture is empty ({width}x{height})")
    if max(width, height) > FRAME_SIDE or width * height > FRAME_PIXELS:
        raise InputError(
            f"{what}: {width}x{height} is over the limit of {FRAME_PIXELS:,} pixels "
            f"and {FRAME_SIDE:,} on a side"
        )
