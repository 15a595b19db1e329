"""The niching strategies, by the name that `niching_strategy` takes."""

from niching_mcl.strategies.base import Strategy
from niching_mcl.strategies.multi_hypothesis.strategy import MultiHypothesis
from niching_mcl.strategies.papers.closest_of_the_worst import ClosestOfTheWorst
from niching_mcl.strategies.papers.clustered_evolution import ClusteredEvolution
from niching_mcl.strategies.papers.coevolution import Coevolution
from niching_mcl.strategies.papers.crowding import Crowding
from niching_mcl.strategies.papers.frequency_dependent import FrequencyDependent
from niching_mcl.strategies.papers.frequency_dependent_single import FrequencyDependentSingle
from niching_mcl.strategies.papers.genetic import Genetic
from niching_mcl.strategies.papers.kernel_sharing import KernelSharing
from niching_mcl.strategies.papers.local_selection import LocalSelection
from niching_mcl.strategies.papers.sharing import Sharing
from niching_mcl.strategies.papers.standard import Standard

STRATEGIES: dict[str, type[Strategy]] = {
    "multi_hypothesis": MultiHypothesis,
    "standard": Standard,
    "crowding": Crowding,
    "closest_of_the_worst": ClosestOfTheWorst,
    "sharing": Sharing,
    "frequency_dependent": FrequencyDependent,
    "frequency_dependent_single": FrequencyDependentSingle,
    "local_selection": LocalSelection,
    "kernel_sharing": KernelSharing,
    "genetic": Genetic,
    "coevolution": Coevolution,
    "clustered_evolution": ClusteredEvolution,
}
"""The first is the default."""
