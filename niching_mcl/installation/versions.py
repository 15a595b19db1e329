"""Keeps a library that is too old from being used: it would crash somewhere else, or misread a file."""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata

from niching_mcl.core.errors import NichingMclError
from niching_mcl.installation.environment import colcon_prefix
from niching_mcl.installation.libraries import REQUIRED, UNINVITED, Library


class LibraryError(NichingMclError, ImportError):
    """A library is missing or too old. Code that can do without it sees an ordinary failed import."""


def require(module: str) -> None:
    """Raise LibraryError, with the command that mends it, unless the library behind `module` will do."""
    library = (REQUIRED | UNINVITED)[module]
    try:
        version = metadata.version(library.name)
    except metadata.PackageNotFoundError:
        raise LibraryError(f"{library.name} is missing. Run: {_remedy(library)}") from None
    if _numbers(version) < _numbers(library.oldest):
        raise LibraryError(
            f"{library.name} {version} is older than {library.oldest}. Run: {_remedy(library)}"
        )


@contextmanager
def checked_imports() -> Iterator[None]:
    """Check each library as it is first imported, so that a command is refused only for one that it uses."""
    check = _Check()
    sys.meta_path.insert(0, check)
    try:
        yield
    finally:
        sys.meta_path.remove(check)


class _Check:
    """A finder that finds nothing, and leaves a good library to the others."""

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name in REQUIRED or (name in UNINVITED and any(metadata.distributions(name=name))):
            require(name)


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _remedy(library: Library) -> str:
    if colcon_prefix():
        return "niching-mcl install"
    return shlex.join([sys.executable, "-m", "pip", "install", str(library)])
