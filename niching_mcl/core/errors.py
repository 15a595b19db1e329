"""The exceptions that bad input raises. Each message is one line and names the cause."""


class NichingMclError(Exception):
    """Base of every error that the user can correct."""


class MapError(NichingMclError, ValueError):
    """A map is missing, malformed or too large."""


class ParameterError(NichingMclError, ValueError):
    """A parameter is unknown or out of range, or a parameter file is malformed."""


class ScanError(NichingMclError, ValueError):
    """A scan's geometry is unusable."""


class PoseError(NichingMclError, ValueError):
    """A pose, covariance or odometry reading is unusable."""


class BagError(NichingMclError):
    """A recording or its reference is missing, malformed or incomplete."""


class OutputError(NichingMclError):
    """Results cannot be written where they were asked for."""
