"""A map's image as grey levels, in any format and depth that Pillow reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import check_map_size

_STRIP_PIXELS = 2**20


class Shades(NamedTuple):
    """Of each pixel, from 0 to 255, top row first."""

    greys: NDArray[np.uint8]
    chromas: NDArray[np.uint8]
    """The strongest of red, green and blue, less the weakest."""
    opacities: NDArray[np.uint8]


def read_greys(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_] | None]:
    """The image's 8-bit greys, top row first, and which pixels are not opaque, if it has transparency."""
    with _opened(path) as image:
        greys = np.empty(image.size[::-1], np.uint8)
        transparent = np.empty(greys.shape, np.bool_) if _has_alpha(image) else None
        for rows, strip in _strips(image):
            greys[rows] = _greys(strip)
            if transparent is not None:
                transparent[rows] = _opacities(strip) < 255
    return greys, transparent


def read_shades(path: Path) -> Shades:
    """For a picture in which colour and partial opacity mean something."""
    with _opened(path) as image:
        greys, chromas, opacities = np.empty((3, image.height, image.width), np.uint8)
        for rows, strip in _strips(image):
            red, green, blue, _ = map(np.asarray, strip.convert("RGBA").split())
            chromas[rows] = np.maximum(np.maximum(red, green), blue) - np.minimum(
                np.minimum(red, green), blue
            )
            greys[rows], opacities[rows] = _greys(strip), _opacities(strip) if _has_alpha(image) else 255
    return Shades(greys, chromas, opacities)


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    try:
        with _open_any_size(path) as image:
            check_map_size(*image.size)
            yield image
    except MapError:
        raise
    except UnidentifiedImageError:
        raise MapError(f"the map's image {path} is not a PGM, PNG, BMP or other known image") from None
    except (OSError, ValueError, SyntaxError, EOFError) as cause:
        reason = getattr(cause, "strerror", None) or f"it is damaged or cut off ({cause})"
        raise MapError(f"cannot read the map's image {path}: {reason}") from None


def _open_any_size(path: Path) -> Image.Image:
    """Read only the header. Pillow's own size limit is below ours, and has no per-call switch."""
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        return Image.open(path)
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def _strips(image: Image.Image) -> Iterator[tuple[slice, Image.Image]]:
    """Converting strip by strip spares several full-size copies."""
    step = _STRIP_PIXELS // image.width
    for top in range(0, image.height, step):
        bottom = min(top + step, image.height)
        yield slice(top, bottom), image.crop((0, top, image.width, bottom))


def _has_alpha(image: Image.Image) -> bool:
    return "A" in image.getbands() or "transparency" in image.info


def _has_16_bits(image: Image.Image) -> bool:
    return image.mode.startswith("I")


def _greys(strip: Image.Image) -> NDArray[np.uint8]:
    if _has_16_bits(strip):  # Pillow's conversion would clip these instead of scaling them
        return (np.asarray(strip) >> 8).astype(np.uint8)
    return np.asarray((strip.convert("RGBA") if strip.mode == "P" else strip).convert("L"))


def _opacities(strip: Image.Image) -> NDArray[np.uint8]:
    if _has_16_bits(strip):
        return np.where(np.asarray(strip) == strip.info["transparency"], np.uint8(0), np.uint8(255))
    return np.asarray(strip.convert("RGBA").getchannel("A"))
