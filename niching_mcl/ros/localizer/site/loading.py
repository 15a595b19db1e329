"""The parameter `site`."""

import os
import pickle
import subprocess
import sys

from niching_mcl.core.errors import NichingMclError, ParameterError, SiteError, quoted
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.site import Site
from niching_mcl.ros.declarations import Settings
from niching_mcl.strategies import STRATEGIES


def read_site(path: str) -> Site | None:
    """None for an empty path. Raises MapError."""
    if not path:
        return None
    command = sys.executable, "-m", f"{__package__}.reader", path
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        outcome = pickle.loads(subprocess.check_output(command, env=environment))
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        raise SiteError(f"cannot read the site file {quoted(path)}: {error}") from None
    if isinstance(outcome, NichingMclError):
        raise outcome
    return Atlas(outcome).site  # which refuses a floor without free space


def check_against_site(settings: Settings) -> None:
    """Refuse at once what the filter would only refuse later, in its own thread."""
    if settings.site is None:
        return
    floors, strategy = list(settings.site.floors), str(settings.filter["niching_strategy"])
    if len(floors) > 1 and not STRATEGIES[strategy].knows_floors:
        raise ParameterError(f"parameter niching_strategy: {strategy} cannot use a site with several floors")
    floor = settings.start.floor
    if settings.start.set_initial_pose and floor not in ("", *floors):
        raise ParameterError(
            f"parameter initial_pose.floor must be one of {quoted(floors)}, not {quoted(floor)}"
        )
