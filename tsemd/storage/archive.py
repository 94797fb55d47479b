"""Saved state: a versioned JSON header and plain arrays, in one NumPy archive with no pickle."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.core.errors import InputError
from tsemd.storage.atomic import replacing

VERSION = 1


def write_archive(
    path: Path, header: dict[str, Any], arrays: Mapping[str, np.ndarray], compress: bool = False
) -> None:
    with replacing(path) as file:
        file.write(archive_bytes(header, arrays, compress))


def archive_bytes(header: dict[str, Any], arrays: Mapping[str, np.ndarray], compress: bool = False) -> bytes:
    text, file = json.dumps({"format": "tsemd-state", "version": VERSION} | header).encode(), io.BytesIO()
    save: Any = np.savez_compressed if compress else np.savez
    save(file, header=np.frombuffer(text, np.uint8), **arrays)
    return file.getvalue()


@contextmanager
def read_archive(source: Path | bytes) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """The header and the arrays. Whatever is wrong with them inside the block is reported as damage."""
    path = source if isinstance(source, Path) else "the checkpoint"
    try:
        with (
            source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file,
            np.lib.npyio.NpzFile(file, allow_pickle=False) as archive,
        ):
            header = json.loads(archive["header"].tobytes())
            if header["format"] != "tsemd-state" or header["version"] != VERSION:
                raise InputError(
                    f"{path}: its format is version {header['version']}; this tsemd reads version {VERSION}"
                )
            yield header, {name: archive[name] for name in archive.files}
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except (
        AttributeError,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path}: this is not tsemd's saved state, or it is damaged ({error})") from None
