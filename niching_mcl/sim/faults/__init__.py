"""What goes wrong with real robots. A new fault is one class, and one row here."""

from collections.abc import Iterable

from niching_mcl.core.errors import ParameterError, quoted
from niching_mcl.sim.faults import drivers, readings, traffic, wheels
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


def checked_faults(names: Iterable[str]) -> tuple[str, ...]:
    """Each of `names` once, or a ParameterError that lists the faults."""
    faults = tuple(dict.fromkeys(names))
    for name in faults:
        if name not in FAULTS:
            raise ParameterError(f"there is no fault {quoted(name)}; there are {', '.join(FAULTS)}")
    return faults
