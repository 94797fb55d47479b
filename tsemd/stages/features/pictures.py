"""The one rule by which a stage that is called by itself takes a picture of any type."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from tsemd.core.errors import InputError
from tsemd.core.values import Image
from tsemd.graph.stage import Stage

_Call = TypeVar("_Call", bound=Callable[..., Any])


def grey_or_rgb(image: ArrayLike, stage: Stage) -> np.ndarray:
    array = np.asarray(image)
    array = array[..., 0] if array.shape[2:] == (1,) else array
    if array.dtype.kind not in "buif" or not (array.ndim == 2 or array.shape[2:] == (3,)):
        raise InputError(
            f"{type(stage).__name__} takes a grey or RGB picture, not {array.dtype} of shape {array.shape}; "
            "ScaleFeatures takes any number of channels"
        )
    return array


def as_image(image: ArrayLike, stage: Stage) -> Image:
    """By scikit-image's rule, white is 1 for floats and the type's largest value for 16-bit pictures.

    Bytes that are held in a float or in a wide integer are taken as bytes.
    """
    array = grey_or_rgb(image, stage)
    if array.dtype != np.uint8:
        low, high = float(array.min()), float(array.max())
        if array.dtype in (np.uint16, np.int16):
            white = np.iinfo(array.dtype).max
        else:
            white = 1 if array.dtype.kind in "bf" and high <= 1.5 else 255
        if not (-white <= low <= high <= 1.5 * white):
            raise InputError(
                f"{type(stage).__name__} cannot tell black and white in {array.dtype} from {low:g} to "
                f"{high:g}; scale the picture to 0..1"
            )
        array = np.rint(np.clip(array * (255 / white), 0, 255)).astype(np.uint8)
    return array if array.ndim == 3 else np.dstack([array] * 3)


def any_picture(call: _Call) -> _Call:
    """Give the inputs that are annotated `Image` to a stage's call as RGB bytes, whatever they were."""
    parameters = inspect.signature(call).parameters.values()
    places = {one.name: at for at, one in enumerate(parameters) if one.annotation in (Image, Image | None)}

    @wraps(call)
    def converting(*args: Any, **kwargs: Any) -> Any:
        values = list(args)
        for name, at in places.items():
            holder, key = cast(Any, (values, at) if at < len(values) else (kwargs, name))
            if (image := values[at] if at < len(values) else kwargs.get(name)) is not None:
                holder[key] = as_image(image, args[0])
        return call(*values, **kwargs)

    return cast(_Call, converting)
