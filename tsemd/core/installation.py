"""Noticing a broken OpenCV before it fails obscurely. Its several wheels overwrite one another's files."""

from functools import cache

_REMEDY = (
    "uninstall every opencv-* package, and then install just one: opencv-python-headless, "
    "or the one that your other work needs"
)


@cache
def check_opencv() -> None:
    try:
        import cv2
    except Exception as error:  # A wheel for another NumPy fails in several ways.
        raise ImportError(f"OpenCV cannot be loaded ({error}); {_REMEDY}") from None
    if not hasattr(cv2, "DISOpticalFlow_create"):
        raise ImportError(f"OpenCV is incomplete or too old; {_REMEDY}")
