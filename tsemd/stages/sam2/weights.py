"""Finding SAM 2's weights: in a folder, in Hugging Face's cache, or by downloading them."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from tsemd.core.errors import InputError, warn
from tsemd.storage.checksums import crc32_of

DEFAULT_WEIGHTS = "facebook/sam2.1-hiera-tiny"
_PINNED = {DEFAULT_WEIGHTS: "de431c4043854a71d8101e17995dfe596bf101a5"}
_FILES = "config.json", "model.safetensors"  # Neither can hold code.


def cache_folder() -> Path:
    return Path(os.environ.get("TSEMD_CACHE") or user_cache_path("tsemd", appauthor=False))


def _hub() -> Any:
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    import huggingface_hub

    return huggingface_hub


def _revisions(weights: str) -> list[str]:
    """A mirror may serve only the main branch."""
    return [*filter(None, [_PINNED.get(weights)]), "main"]


def at_hand(weights: str = DEFAULT_WEIGHTS) -> Path | None:
    """The folder that holds them, if no download is needed."""
    if Path(weights).expanduser().is_dir():
        return Path(weights).expanduser()
    with suppress(ValueError):  # It is no model's name.
        for revision in _revisions(weights):
            found = [_hub().try_to_load_from_cache(weights, name, revision=revision) for name in _FILES]
            if all(isinstance(path, str) for path in found):
                return Path(found[0]).parent
    return None


def folder_of(weights: str) -> Path:
    folder = at_hand(weights) or _download(weights)
    for name in _FILES:
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}; weights must be in Transformers' safetensors format")
    return folder


def _download(weights: str) -> Path:
    """The hub's client locks each file, and names it only once it is whole."""
    if weights.count("/") != 1 or weights[0] in "./~":
        raise InputError(f"{weights}: no such folder, and it is not a name such as {DEFAULT_WEIGHTS}")
    warn(f"downloading the weights {weights} from Hugging Face, once")
    for revision in _revisions(weights):
        try:
            return Path(
                [_hub().hf_hub_download(weights, name, revision=revision) for name in _FILES][-1]
            ).parent
        except Exception as error:  # Each HTTP library has errors of its own.
            reason = getattr(error, "strerror", None) or type(error).__name__
            if getattr(getattr(error, "response", None), "status_code", None) not in (403, 404):
                break
    raise InputError(
        f"the weights {weights} could not be downloaded ({reason}). Check name and connection, or copy "
        f"{' and '.join(_FILES)} into a folder and add --set network.weights=FOLDER, "
        "or use the tracker robust, which needs no weights"
    )


@cache
def identity_of(weights: str) -> dict[str, str]:
    """What a run records of them."""
    return {"weights": weights, "crc32": f"{crc32_of([folder_of(weights) / _FILES[1]]):08x}"}
