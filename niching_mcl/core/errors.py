"""The exceptions that bad input raises. Each message is one line and names the cause."""

from collections.abc import Collection, Iterator, Mapping

MAX_QUOTE = 100
"""Characters of the user's input that a message shows: about a line of a terminal."""
MAX_MESSAGE = 1000
"""Characters of a whole message: room for a few paths and a list of candidates."""


class NichingMclError(Exception):
    """Base of every error that the user can correct."""

    def __init__(self, message: str) -> None:
        super().__init__(shortened(message, MAX_MESSAGE))


class MapError(NichingMclError, ValueError):
    """A map is missing, malformed or too large."""


class SiteError(MapError):
    """A site or its file is missing, malformed or too large."""


class ParameterError(NichingMclError, ValueError):
    """A parameter is unknown or out of range, or a parameter file is malformed."""


class ScanError(NichingMclError, ValueError):
    """A scan's geometry is unusable."""


class PoseError(NichingMclError, ValueError):
    """A pose, covariance or odometry reading is unusable."""


class MessageError(NichingMclError, ValueError):
    """A message's bytes cannot be read."""


class BagError(NichingMclError):
    """A recording or its reference is missing, malformed or incomplete."""


class OutputError(NichingMclError):
    """Results cannot be written where they were asked for."""


def shortened(text: str, limit: int = MAX_QUOTE) -> str:
    """A name, path or message without its middle if it is too long. The cause often stands at the end."""
    kept = (limit - 1) // 2
    return text if len(text) <= limit else f"{text[:kept]}…{text[-kept:]}"


def quoted(value: object) -> str:
    """The start of `repr(value)`. The rest is never made: YAML's aliases can make it endless."""
    text = ""
    for piece in _repr_pieces(value):
        text += piece
        if len(text) > MAX_QUOTE:
            return f"{text[: MAX_QUOTE - 1]}…"
    return text


def _repr_pieces(value: object) -> Iterator[str]:
    if isinstance(value, str | bytes | bytearray):
        yield repr(value[:MAX_QUOTE])
    elif isinstance(value, int) and abs(value) >= 10**MAX_QUOTE:  # printing takes quadratic time, or raises
        yield f"a number of over {MAX_QUOTE} digits"
    elif isinstance(value, Collection) and getattr(value, "ndim", None) != 0:
        opening, closing = "{}" if isinstance(value, Mapping) else "()" if isinstance(value, tuple) else "[]"
        yield opening
        for index, item in enumerate(value):
            if index:
                yield ", "
            yield from _repr_pieces(item)
            if isinstance(value, Mapping):
                yield ": "
                yield from _repr_pieces(value[item])
        yield closing
    else:
        yield repr(value)
