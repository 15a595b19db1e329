"""The niching strategies, by the name that `niching_strategy` takes."""

from niching_mcl.strategies.base import Strategy
from niching_mcl.strategies.standard import Standard

STRATEGIES: dict[str, type[Strategy]] = {
    "standard": Standard,
}
"""The first is the default."""
