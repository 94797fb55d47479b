"""Running the network's graphs on ONNX Runtime. They are built once, and kept in the user's cache."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from tsemd.core.errors import InputError, suggestion, warn
from tsemd.core.threads import threads_allowed
from tsemd.stages.sam2.weights import cache_folder, folder_of, identity_of
from tsemd.storage.atomic import clear_drafts, replacing
from tsemd.storage.locks import waiting_for

DEVICE = "TSEMD_DEVICE"
"""The variable that names the provider. It belongs to the machine, so no stored graph holds it."""
_VERSION = 1  # Of the graphs. Raise it whenever they change.
_PARTS = "encode", "attend", "decode", "memorise"


@cache
def _onnxruntime() -> Any:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    return onnxruntime


def choose(device: str) -> None:
    """For this process, and those that it starts."""
    provider(device)
    os.environ[DEVICE] = device


def provider(device: str | None = None) -> str:
    known = {
        name.removesuffix("ExecutionProvider").lower(): name
        for name in _onnxruntime().get_available_providers()
    }
    known.pop("azure", None)  # It calls a service.
    if (device := (device or os.environ.get(DEVICE) or "cpu").lower()) not in known:
        raise InputError(f"this ONNX Runtime has no device '{device}'{suggestion(device, known)}")
    return known[device]


def load(weights: str, precision: str, provider: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """A session for each graph, and the tables."""
    is_int8 = precision == "int8" or (precision == "auto" and provider == "CPUExecutionProvider")
    folder = (
        cache_folder() / f"sam2-{identity_of(weights)['crc32']}-{'int8' if is_int8 else 'float32'}-{_VERSION}"
    )
    with suppress(_Unfit):
        return _opened(folder, provider)
    with waiting_for(folder / "lock"):
        with suppress(_Unfit):  # Another process may have built it meanwhile.
            return _opened(folder, provider)
        _build(weights, is_int8, folder)
        try:
            return _opened(folder, provider)
        except _Unfit as error:
            raise InputError(f"{weights}: ONNX Runtime cannot run these weights: {error}") from None


class _Unfit(Exception):
    """A file in the cache is missing or damaged."""


def _opened(folder: Path, provider: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    runtime = _onnxruntime()
    options = runtime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads_allowed(), 4
    options.add_session_config_entry("session.force_spinning_stop", "1")  # Other stages need the cores.
    options.enable_cpu_mem_arena = False  # It would keep the most that any call ever took.
    try:
        with np.load(folder / "tables.npz") as archive:
            tables = dict(archive)
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise _Unfit(error) from None
    try:
        sessions = {
            part: runtime.InferenceSession(folder / f"{part}.onnx", options, [provider]) for part in _PARTS
        }
    except Exception as error:  # Its errors have no common class.
        raise _Unfit(error) from None
    if provider not in sessions["encode"].get_providers():
        raise InputError(f"ONNX Runtime could not start {provider}; check its drivers, or leave --device out")
    return sessions, tables


def _build(weights: str, is_int8: bool, folder: Path) -> None:
    """Each file appears whole, and the tables come last, so a kill or a full disk does no harm."""
    from tsemd.stages.sam2.graphs.building import built

    warn(f"preparing {weights} in {folder}, once")
    clear_drafts(folder)
    for name, content in built(folder_of(weights), is_int8):
        with replacing(folder / name) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
