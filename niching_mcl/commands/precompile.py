"""`niching-mcl precompile`"""

import argparse
import itertools
import time

from tqdm import tqdm

from niching_mcl.parameters import DECLARATIONS
from niching_mcl.precompile import precompile

_MODELS = "laser_model_type", "robot_model_type"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Which strategies to compile."""
    strategies = DECLARATIONS["niching_strategy"].choices
    parser.add_argument(
        "--strategy", nargs="+", choices=strategies, default=strategies, metavar="NAME", help="default: all"
    )


def run(arguments: argparse.Namespace) -> None:
    """Fill the user's cache for each strategy with each sensor and motion model."""
    start = time.perf_counter()
    models = [{name: choice} for name in _MODELS for choice in DECLARATIONS[name].choices]
    combinations = list(itertools.product(arguments.strategy, models))
    for strategy, model in tqdm(combinations, "Compiling", leave=False, disable=None):
        precompile(with_upkeep=True, niching_strategy=strategy, do_beamskip=True, **model)
    print(f"Compiled {', '.join(arguments.strategy)} in {time.perf_counter() - start:.0f} s.")
