"""Finding SAM 2's weights: in a folder, in Hugging Face's cache, or by downloading them."""

import zlib
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from tsemd.core.errors import InputError, warn

DEFAULT_WEIGHTS = "facebook/sam2.1-hiera-tiny"
HOW_TO_INSTALL = (
    "in tsemd's folder, run: pip install '.[sam2]'. On Linux with no GPU, first install PyTorch's small "
    "CPU build, as docs/sam2.md says"
)
_FILES = "config.json", "model.safetensors"  # Neither can hold code.


def is_installed() -> bool:
    return all(map(find_spec, ("torch", "transformers")))


def at_hand(weights: str) -> Path | None:
    """The folder that holds them, if no download is needed."""
    if Path(weights).expanduser().is_dir():
        return Path(weights).expanduser()
    from huggingface_hub import try_to_load_from_cache

    with suppress(ValueError):  # It is no model's name.
        found = [try_to_load_from_cache(weights, name) for name in _FILES]
        return Path(str(found[0])).parent if all(isinstance(path, str) for path in found) else None
    return None


def default_state() -> Literal["missing", "download", "ready"]:
    """What it takes to run the default weights: the extra, a download, or nothing."""
    return "missing" if not is_installed() else "ready" if at_hand(DEFAULT_WEIGHTS) else "download"


def folder_of(weights: str) -> Path:
    if not is_installed():
        raise InputError(f"SAM 2 needs PyTorch and Transformers; {HOW_TO_INSTALL}")
    folder = at_hand(weights) or _download(weights)
    for name in _FILES:
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}; weights must be in Transformers' safetensors format")
    return folder


def _download(weights: str) -> Path:
    from huggingface_hub import hf_hub_download

    if weights.count("/") != 1 or weights[0] in "./~":
        raise InputError(f"{weights}: no such folder, and it is not a name such as {DEFAULT_WEIGHTS}")
    warn(f"downloading the weights {weights} from Hugging Face, once")
    try:
        paths = [Path(hf_hub_download(weights, name)) for name in _FILES]
    except Exception as error:  # Each HTTP library has errors of its own.
        raise InputError(
            f"the weights {weights} are not in the cache, and could not be downloaded "
            f"({type(error).__name__}); check the name and the network, or copy {' and '.join(_FILES)} "
            "into a folder and add --set network.weights=FOLDER"
        ) from None
    return paths[0].parent


@cache
def identity_of(weights: str) -> dict[str, str]:
    """What a run records of them."""
    total = 0
    with (folder_of(weights) / _FILES[1]).open("rb") as file:
        while block := file.read(1 << 22):
            total = zlib.crc32(block, total)
    return {"weights": weights, "crc32": f"{total:08x}"}
