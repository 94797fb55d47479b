"""Arrays inside the JSON that pydantic writes."""

import io
import zlib
from base64 import b64decode, b64encode
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator


def _as_text(array: np.ndarray) -> str:
    np.save(file := io.BytesIO(), array, allow_pickle=False)
    return b64encode(zlib.compress(file.getvalue(), 1)).decode()


def _as_array(value: str | np.ndarray) -> np.ndarray:
    if isinstance(value, np.ndarray):
        return value
    try:
        return np.load(io.BytesIO(zlib.decompress(b64decode(value))), allow_pickle=False)
    except (zlib.error, EOFError, TypeError) as error:
        raise ValueError(error) from None


StoredArray = Annotated[np.ndarray, PlainValidator(_as_array), PlainSerializer(_as_text)]
