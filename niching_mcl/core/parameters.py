"""The parameters that strategies share. Those that AMCL has keep its names and defaults."""

from dataclasses import dataclass

from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.errors import ParameterError

MAX_PARTICLES = 1_000_000
MAX_BEAMS = 10_000

_AMCL_MOTION_MODELS = {
    "nav2_amcl::DifferentialMotionModel": "differential",
    "nav2_amcl::OmniMotionModel": "omni",
    "omnidirectional": "omni",
}


@dataclass(frozen=True)
class UpdateParameters(ParameterGroup):
    """Updates"""

    update_min_d: float = parameter(0.25, "Metres of odometry that trigger an update.", 0, 1000)
    update_min_a: float = parameter(0.2, "Radians of odometry that trigger an update.", 0, 1000)
    lidar_odometry: bool = parameter(
        True,
        "Use the [front end](front-end.md). Off: odometry and scans go to the strategy as they are.",
    )
    recovery: bool = parameter(
        True, "Look for the robot elsewhere when the scans stop fitting. Off: only a new pose or search does."
    )
    threads: int = parameter(1, "Threads for the whole-map search and for large populations.", 1, 256)
    random_seed: int = parameter(-1, "Seed of the filter. Negative: a new one each run.", -(2**53), 2**53)


@dataclass(frozen=True)
class MotionParameters(ParameterGroup):
    """Motion model"""

    model: str = parameter(
        "differential",
        "How odometry errs. AMCL's plugin names are accepted. `gaussian` is Kootstra and de Boer's model. "
        "`velocity` moves along arcs, and its variances grow with the motion, not with its square.",
        name="robot_model_type",
        choices=("differential", "omni", "gaussian", "velocity"),
        aliases=_AMCL_MOTION_MODELS,
    )
    rotation_noise_from_rotation: float = parameter(
        0.2, "Rotation variance per squared rotation.", 0, 1000, name="alpha1"
    )
    rotation_noise_from_translation: float = parameter(
        0.2, "Rotation variance per squared translation.", 0, 1000, name="alpha2"
    )
    translation_noise_from_translation: float = parameter(
        0.2, "Translation variance per squared translation.", 0, 1000, name="alpha3"
    )
    translation_noise_from_rotation: float = parameter(
        0.2, "Translation variance per squared rotation.", 0, 1000, name="alpha4"
    )
    strafe_noise_from_translation: float = parameter(
        0.2,
        "Sideways variance per squared translation (`omni`); the final turn's per metre (`velocity`).",
        0,
        1000,
        name="alpha5",
    )
    final_turn_noise_from_rotation: float = parameter(
        0.2, "Variance of the final turn per radian (`velocity` only).", 0, 1000, name="alpha6"
    )
    translation_sigma: float = parameter(0.2, "Metres of noise in each update (`gaussian` only).", 0, 100)
    rotation_sigma: float = parameter(0.2, "Radians of noise in each update (`gaussian` only).", 0, 10)


@dataclass(frozen=True)
class SensorParameters(ParameterGroup):
    """Sensor model"""

    model: str = parameter(
        "likelihood_field",
        "How a scan is scored. `gaussian` is Kootstra and de Boer's ray-cast model.",
        name="laser_model_type",
        choices=("likelihood_field", "likelihood_field_prob", "beam", "gaussian"),
    )
    max_beams: int = parameter(60, "Beams that weigh a particle. Below 2, scans are not used.", 0, MAX_BEAMS)
    independent_beams: float = parameter(
        16.0, "A scan counts as this many independent beams at most.", 0.1, MAX_BEAMS
    )
    laser_min_range: float = parameter(-1.0, "If positive, raises the scan's `range_min`.", -1, 1e6)
    laser_max_range: float = parameter(100.0, "If positive, lowers the scan's `range_max`.", -1, 1e6)
    laser_likelihood_max_dist: float = parameter(
        2.0, "Metres at which the distance field is capped.", 0, 1000
    )
    sigma_hit: float = parameter(0.2, "Standard deviation of a hit, in metres.", 1e-3, 100)
    z_hit: float = parameter(0.5, "Weight of the hit term.", 0, 1000)
    z_rand: float = parameter(0.5, "Weight of the uniform term.", 0, 1000)
    z_short: float = parameter(0.05, "Weight of short readings (`beam` only).", 0, 1000)
    z_max: float = parameter(0.05, "Weight of readings with no return (`beam` only).", 0, 1000)
    lambda_short: float = parameter(0.1, "Decay of the short term per metre (`beam` only).", 0, 1000)
    do_beamskip: bool = parameter(
        False, "Drop the beams that most particles disagree with (`likelihood_field_prob` only)."
    )
    beam_skip_distance: float = parameter(
        0.5, "An endpoint this near an obstacle agrees, in metres.", 0, 1000
    )
    beam_skip_threshold: float = parameter(0.3, "A beam is kept if more than this share agree.", 0, 1)
    beam_skip_error_threshold: float = parameter(0.9, "If this share of beams would go, all are used.", 0, 1)


@dataclass(frozen=True)
class PopulationParameters(ParameterGroup):
    """Population"""

    min_particles: int = parameter(500, "Lower bound of KLD sampling.", 0, MAX_PARTICLES)
    max_particles: int = parameter(2000, "Upper bound, and the count at a given pose.", 1, MAX_PARTICLES)
    kld_error: float = parameter(0.05, "KLD error bound.", 1e-6, 1000, name="pf_err")
    kld_quantile: float = parameter(0.99, "KLD confidence, as a z-score.", 0, 1000, name="pf_z")
    resample_interval: int = parameter(1, "Updates per resampling.", 1, 1_000_000)
    resample_threshold: float = parameter(
        1.0,
        "Resample only if the effective sample size is below this share of the population. 1: always.",
        0,
        1,
    )
    sampler: str = parameter(
        "low_variance", "How the next population is drawn.", choices=("low_variance", "multinomial")
    )
    recovery_alpha_slow: float = parameter(
        0.0, "Rate of the slow weight average. With both rates 0, no random particles are injected.", 0, 1
    )
    recovery_alpha_fast: float = parameter(0.0, "Rate of the fast weight average.", 0, 1)

    def __post_init__(self) -> None:
        if self.min_particles > self.max_particles:
            raise ParameterError(
                f"parameter min_particles ({self.min_particles}) exceeds max_particles ({self.max_particles})"
            )
