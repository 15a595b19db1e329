"""Random robots: how they move, their lidars, and how those lidars' drivers time a scan."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.scan import Scan
from niching_mcl.sim.robots import Lidar

DRIVES = "differential", "mecanum", "car"
SECONDS_IN_SIGHT = 3
"""Of driving at full speed, that every lidar sees ahead."""
_SPEEDS = 0.22, 0.5, 1.0, 2.0, 4.0  # metres a second
_CROSSING = 10.0  # seconds that a robot takes at least to cross its building
_HAS_WHEELS, _HAS_TWO_LIDARS = 0.9, 0.15


class Driver(NamedTuple):
    """How a sweep becomes a message."""

    miss: float = math.inf
    is_backwards: bool = False
    """The last beam listed is the first one taken."""
    stamped_at: float = 0.0
    """The share of the sweep that has passed at the stamp."""
    is_timed: bool = True
    """It gives `time_increment`."""
    sweeps: bool = True
    """Otherwise all beams are taken at once."""


DRIVERS = {
    "as_defined": Driver(),
    "rplidar": Driver(is_backwards=True),
    "lds": Driver(miss=0.0, is_backwards=True, stamped_at=1.0),
    "merger": Driver(is_timed=False),
    "gazebo": Driver(is_timed=False, sweeps=False),
}


@dataclass(frozen=True)
class Vehicle:
    """Metres, radians and seconds."""

    drive: str
    speed: float
    turn_rate: float
    has_wheels: bool
    lidars: tuple[Lidar, ...]
    """Their `sweep_time` is the time between two scans."""
    driver: str

    @property
    def labels(self) -> dict[str, str]:
        """What kind of robot it is."""
        lidar = self.lidars[0]
        return {
            "robot": self.drive if self.has_wheels else "no wheels",
            "speed": f"{self.speed:g} m/s",
            "reach": f"{lidar.range_max:g} m",
            "view": f"{len(self.lidars)} × {math.degrees(lidar.field_of_view):.0f}°",
            "driver": self.driver,
        }

    def scan(self, index: int, time: float, distances: Floats, rng: np.random.Generator) -> Scan:
        """What the driver of that lidar publishes of the true distances."""
        lidar = self.lidars[index]
        ranges = distances + rng.normal(0, lidar.noise, lidar.beams)
        ranges[ranges >= lidar.range_max] = DRIVERS[self.driver].miss
        limits = lidar.angle_min, lidar.angle_increment, lidar.range_min, lidar.range_max
        return Scan(ranges, *limits, lidar.mount, f"lidar_{index}", self.time_increment(lidar), time)

    def beam_times(self, lidar: Lidar) -> Floats:
        """Seconds from the stamp to each beam."""
        driver = DRIVERS[self.driver]
        shares = np.arange(lidar.beams)[:: -1 if driver.is_backwards else 1] / lidar.beams
        return (
            driver.sweeps * (shares - driver.stamped_at) * lidar.sweep_time * lidar.field_of_view / math.tau
        )

    def time_increment(self, lidar: Lidar) -> float:
        """As the driver gives it: never negative."""
        return DRIVERS[self.driver].is_timed * lidar.sweep_time * lidar.angle_increment / math.tau


def draw_vehicle(rng: np.random.Generator, site_length: float) -> Vehicle:
    """Faster robots have lidars that see farther and more often."""
    speed = float(rng.choice([each for each in _SPEEDS if each <= max(site_length / _CROSSING, _SPEEDS[1])]))
    reach = float(
        rng.choice([each for each in (3.5, 6.0, 12.0, 20.0, 30.0) if each > SECONDS_IN_SIGHT * speed])
    )
    degrees = int(rng.choice([90, 180, 270, 360], p=[0.05, 0.15, 0.25, 0.55]))
    lidar = Lidar(
        beams=round(degrees * rng.choice([2 / 3, 1, 2])),
        range_min=0.1,
        range_max=reach,
        noise=rng.uniform(0.005, 0.025),
        angle_min=-math.radians(degrees) / 2,
        field_of_view=math.radians(degrees),
        mount=(rng.uniform(-0.05, 0.12), 0.0, 0.0),
        sweep_time=float(rng.choice([0.2, 0.14] if speed < 1 else [0.1])),
    )
    rear = (
        [replace(lidar, mount=(-0.12, 0.0, math.pi))]
        if degrees < 360 and rng.random() < 2 * _HAS_TWO_LIDARS
        else []
    )
    return Vehicle(
        drive=str(rng.choice(DRIVES, p=[0.6, 0.2, 0.2])),
        speed=speed,
        turn_rate=rng.uniform(0.8, 2.0),
        has_wheels=rng.random() < _HAS_WHEELS,
        lidars=(lidar, *rear),
        driver=str(rng.choice(list(DRIVERS))),
    )
