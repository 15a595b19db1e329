"""`niching-mcl update-map`"""

import argparse
import logging
from pathlib import Path

from niching_mcl.commands.console import interruptible
from niching_mcl.commands.options import add_input_arguments, add_start_argument, open_inputs, start_of
from niching_mcl.core.errors import BagError, ParameterError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.evaluation.replay.run import observer_for, replay
from niching_mcl.io.maps.changes_picture import Layer, changes_picture
from niching_mcl.io.maps.map_file import read_map, save_map
from niching_mcl.io.maps.mask_file import is_map_file, load_mask
from niching_mcl.io.output_folder import protect, staged
from niching_mcl.upkeep.map_update import MapUpdate, updated
from niching_mcl.upkeep.tally import APPEARED, EXPLORED, VANISHED, Changes

_logger = logging.getLogger(__name__)

_MAP, _IMAGE, _PICTURE = "map.yaml", "map.png", "changes.png"
_LEAST_DRIVE = 2.0  # metres. From one spot, a person who stands still is as good as a wall.
_KINDS = {
    EXPLORED: ("Floor that the map lacked", (190, 235, 205)),
    VANISHED: ("Obstacles that have gone", (11, 92, 213)),
    APPEARED: ("New obstacles", (230, 60, 12)),
}
_GLASS = "Kept, as it may be glass", (230, 159, 0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Replay's inputs, more bags, and the mask."""
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help=f"for {_MAP}, {_IMAGE} and {_PICTURE}")
    add("--keep", type=Path, metavar="MASK", help="a picture or a map whose painted areas stay as they are")
    add_start_argument(parser)
    add_input_arguments(parser)
    add("more_bags", nargs="*", metavar="BAG", help="later drives, each of which finds its own start")


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    """Localize on each bag, write the updated map, and print what has changed."""
    folder, mask_path = arguments.out.expanduser(), arguments.keep and arguments.keep.expanduser()
    grid, image = read_map(Path(arguments.map).expanduser(), True) if arguments.map else (None, None)
    mask_image = read_map(mask_path, keep_unknown=True)[1] if mask_path and is_map_file(mask_path) else None
    protect(folder, (_MAP, _IMAGE, _PICTURE), arguments.map, image, mask_path, mask_image)
    if arguments.reference:
        _logger.warning("--reference has no effect: the map is updated from the localizer's own poses")
    with staged(folder) as stage:
        update, mask, driven = None, None, 0.0
        for bag in arguments.bag, *arguments.more_bags:
            with open_inputs(argparse.Namespace(**vars(arguments) | {"bag": bag}), grid) as inputs:
                if len(inputs.strategies) > 1:
                    raise ParameterError("update-map takes one strategy")
                start = (None, None) if update else start_of(arguments, inputs)
                if update is None:
                    grid, update = inputs.grid, MapUpdate(inputs.grid)
                    mask = mask_path and load_mask(mask_path, grid)
                track = replay(inputs, inputs.strategies[0], *start, [observer_for(update)])
                driven += float(track["travelled"][-1])
        assert update
        if update.used < _LEAST_DRIVE:
            raise BagError(
                f"only {update.used:.1f} m of the {driven:.1f} m driven were at a confident pose, which is "
                "too little to change a map. Give --initial-pose, or see why with replay"
            )
        lines = _write(stage, update.grid, *update.changes(mask))
    if mask:
        lines.append(f"Kept by the mask: {mask.occupied.sum() * mask.resolution**2:.2f} m²")
    print(f"Used {min(update.used, driven):.1f} m of {driven:.1f} m", *lines, sep="\n")
    print(f"\nMap: {folder / _MAP}\nLook at {folder / _PICTURE} before you use it.")


def _write(folder: Path, grid: OccupancyGrid, changes: Changes, glass: Changes) -> list[str]:
    new, (below, left) = updated(grid, changes)
    save_map(new, folder / _MAP)
    parts = [(*style, changes.where(changes.kinds == kind)) for kind, style in _KINDS.items()]
    layers: dict[str, Layer] = {
        f"{title}: {len(part.rows) * grid.resolution**2:.2f} m²": (
            colour,
            part.rows + below,
            part.columns + left,
        )
        for title, colour, part in [*parts, (*_GLASS, glass)]
    }
    changes_picture(new, layers).save(folder / _PICTURE)
    return list(layers)
