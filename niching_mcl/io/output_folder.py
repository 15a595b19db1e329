"""Results that appear whole or not at all."""

import json
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from niching_mcl.core.errors import OutputError, shortened

_SUMMARY = "summary.json"
_KIND_OF_KEY = {"shares": "check-map", "layout": "replay", "runs": "evaluate"}
"""For summaries that do not state their kind. The first key that one has decides."""


@contextmanager
def staged(folder: Path, outdated: Collection[str] = ()) -> Iterator[Path]:
    """A hidden folder to write into. Its files move to `folder` only if the block ends without an error.

    The files named in `outdated` are removed at that moment, and any others are left alone. A summary is
    never replaced by one of another kind.
    """
    try:
        if folder.exists() and not folder.is_dir():
            raise OutputError(f"cannot write the results to {folder}: it is a file, not a folder")
        # On the same file system, so that moving is renaming.
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        scratch = Path(tempfile.mkdtemp(prefix=".niching_mcl_", dir=nearest))
        try:
            stage = scratch / "results"  # made with the user's usual permissions, unlike `scratch`
            stage.mkdir()
            yield stage
            _publish(stage, folder, outdated)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as cause:
        raise OutputError(f"cannot write the results to {folder}: {cause.strerror or cause}") from None


def protect(folder: Path, names: Collection[str], *inputs: Path | str | None) -> None:
    """Refuse to write files of these names over an input."""
    results = {(folder / name).resolve() for name in names}
    for name in filter(None, inputs):
        if Path(name).expanduser().resolve() in results:
            raise OutputError(f"the results would replace the input {name}: choose another --out")


def protect_other_results(folder: Path, kind: str | None) -> None:
    """Refuse a folder whose summary is not that of the command `kind`. Call it before the work is done."""
    if (folder / _SUMMARY).is_file() and (found := _kind(folder / _SUMMARY)) != kind:
        source = f" (of {shortened(found)})" if found else ""
        raise OutputError(f"{folder / _SUMMARY} holds results of another kind{source}: choose another --out")


def _kind(summary: Path) -> str | None:
    try:
        content = json.loads(summary.read_bytes())
        kinds = (kind for key, kind in _KIND_OF_KEY.items() if key in content)
        return str(content["kind"]) if "kind" in content else next(kinds, None)
    except (OSError, ValueError, TypeError, RecursionError):
        return None


def _publish(stage: Path, folder: Path, outdated: Collection[str]) -> None:
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        stage.rename(folder)
        return
    names = {file.name for file in stage.iterdir()}
    if _SUMMARY in names:
        protect_other_results(folder, _kind(stage / _SUMMARY))
    if blocked := [name for name in names if (folder / name).is_dir()]:
        raise OutputError(f"cannot write {folder / blocked[0]}: it is a folder")
    for name in names:
        (stage / name).replace(folder / name)
    for name in set(outdated) - names:
        (folder / name).unlink(missing_ok=True)
