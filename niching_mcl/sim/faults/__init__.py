"""What goes wrong with real robots. A new fault is one class, and one row here."""

from collections.abc import Iterable, Mapping

from niching_mcl.core.errors import ParameterError, quoted
from niching_mcl.sim.faults import drivers, fixes, markers, readings, traffic, wheels
from niching_mcl.sim.faults.base import Fault

LIDAR_FAULTS: dict[str, type[Fault]] = {
    "masked_sector": readings.MaskedSector,
    "dropouts": readings.Dropouts,
    "saturated_misses": readings.SaturatedMisses,
    "near_reads_zero": readings.NearReadsZero,
    "broken_scans": readings.BrokenScans,
    "sunlight": readings.Sunlight,
    "covered_lidar": readings.CoveredLidar,
    "floor": readings.Floor,
    "ramp": readings.Ramp,
    "own_body": traffic.OwnBody,
    "towed_cart": traffic.TowedCart,
    "cart_ahead": traffic.CartAhead,
    "oncoming_train": traffic.OncomingTrain,
    "truck": traffic.Truck,
    "people": traffic.People,
    "askew_lidar": drivers.AskewLidar,
    "turned_lidar": drivers.TurnedLidar,
    "mirrored_scan": drivers.MirroredScan,
    "range_scale": drivers.RangeScale,
    "lost_scans": drivers.LostScans,
    "frozen_scan": drivers.FrozenScan,
}
WHEEL_FAULTS: dict[str, type[Fault]] = {
    "wheel_scale": wheels.WheelScale,
    "dead_encoders": wheels.DeadEncoders,
    "unreported_strafe": wheels.UnreportedStrafe,
    "spinning_wheels": wheels.SpinningWheels,
    "skid": wheels.Skid,
    "gyro_drift": wheels.GyroDrift,
    "clock_offset": wheels.ClockOffset,
    "two_publishers": wheels.TwoPublishers,
    "odometry_resets": wheels.OdometryResets,
}
FAULTS = LIDAR_FAULTS | WHEEL_FAULTS
"""Those that any robot can have. The rest need a site."""
FIX_FAULTS: dict[str, type[Fault]] = {
    "false_fixes": fixes.FalseFixes,
    "late_fixes": fixes.LateFixes,
    "biased_fixes": fixes.BiasedFixes,
}
TAG_FAULTS: dict[str, type[Fault]] = {
    "moved_tag": markers.MovedTag,
    "twin_tags": markers.TwinTags,
    "flipped_tags": markers.FlippedTags,
}
REFLECTOR_FAULTS: dict[str, type[Fault]] = {
    "bright_clutter": markers.BrightClutter,
    "missing_reflector": markers.MissingReflector,
}
ALL_FAULTS = FAULTS | FIX_FAULTS | TAG_FAULTS | REFLECTOR_FAULTS


def checked_faults(names: Iterable[str], known: Mapping[str, type[Fault]] = FAULTS) -> tuple[str, ...]:
    """Each of `names` once, or a ParameterError that lists the faults."""
    faults = tuple(dict.fromkeys(names))
    for name in faults:
        if name not in known:
            raise ParameterError(f"there is no fault {quoted(name)}; there are {', '.join(known)}")
    return faults
