"""Builds with colcon as an ament_python package, and with pip as a plain Python package."""

import runpy
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "niching_mcl"
MANIFEST = ElementTree.parse("package.xml")
LIBRARIES = runpy.run_path(f"{NAME}/installation/libraries.py")["REQUIRED"]
SHARED_FOLDERS = "config", "launch", "maps", "maps/three_floors"


def files_in(folder: str) -> list[str]:
    return sorted(str(path) for path in Path(folder).glob("*") if path.is_file())


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["*.css", "*.html", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *((f"share/{NAME}/{folder}", files_in(folder)) for folder in SHARED_FOLDERS),
        # `ros2 run` looks here. As entry points, pip would put these generic names on the PATH.
        (f"lib/{NAME}", files_in("bin")),
    ],
    entry_points={"console_scripts": [f"niching-mcl = {NAME}.cli:main"]},
    install_requires=[str(library) for library in LIBRARIES.values()],
    extras_require={
        "dask": ["dask[distributed]>=2024.1"],
        "test": [
            "playwright",
            "pytest>=7",
            "pytest-xdist",
            "setuptools>=70.1",
            "scipy",
            "scikit-learn",
            "dask[distributed]>=2024.1",
        ],
    },
    zip_safe=False,
)
