"""Where the package's maps, parameter files and launch files are."""

from pathlib import Path


def share_directory() -> Path:
    """The folder that holds `maps`, `config` and `launch`: the checkout, or what pip or colcon installed."""
    for folder in Path(__file__).resolve().parents[1:]:
        if (folder / "resource" / "niching_mcl").is_file():
            return folder
        if (folder / "share" / "niching_mcl").is_dir():
            return folder / "share" / "niching_mcl"
    raise FileNotFoundError(f"the installation at {Path(__file__).parent} lacks share/niching_mcl")
