"""Builds the message packages that this Python lacks, from scripts/interfaces, into its environment."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np

INTERFACES = Path(__file__).resolve().parent / "interfaces"
PREFIX = Path(sys.prefix)


def correct_include_folders() -> None:
    """The wheels' CMake exports name Python's and NumPy's headers where their build host had them."""

    def here(match: re.Match[str]) -> str:
        return np.get_include() if "numpy" in match[0] else sysconfig.get_path("include")

    for export in PREFIX.glob("share/*/cmake/export_*generator_pyExport.cmake"):
        foreign = r'(?<=[";])/[^";]*(?:numpy/_?core/include|include/python3[^";]*)'
        export.write_text(re.sub(foreign, here, export.read_text()))


def is_lacking(package: str) -> bool:
    """Also if it was generated before one of its types was added."""
    if (spec := find_spec(package)) is None:
        return True
    installed = (
        PREFIX / "share" / path.relative_to(INTERFACES) for path in INTERFACES.glob(f"{package}/*/*")
    )
    return PREFIX in Path(spec.origin or "").parents and not all(path.exists() for path in installed)


def build(package: str) -> None:
    print(f"Generating {package}\n", end="", flush=True)
    prefixes = os.pathsep.join(filter(None, [str(PREFIX), os.environ.get("AMENT_PREFIX_PATH")]))
    environment = os.environ | {"AMENT_PREFIX_PATH": prefixes, "CMAKE_PREFIX_PATH": prefixes}
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(folder, package), Path(folder, "build")
        shutil.copytree(INTERFACES / package, source)
        shutil.copy(INTERFACES / "CMakeLists.txt", source)
        manifest = (INTERFACES / "package.xml.in").read_text()
        (source / "package.xml").write_text(manifest.replace("@PACKAGE@", package))
        settings = {
            "PACKAGE": package,
            "BUILD_TESTING": "OFF",
            "CMAKE_INSTALL_PREFIX": PREFIX,
            "CMAKE_INSTALL_LIBDIR": "lib",
            "Python3_EXECUTABLE": sys.executable,
            "PYTHON_INSTALL_DIR": Path(sysconfig.get_path("purelib")).relative_to(PREFIX),
        }
        for arguments in (
            ["-S", source, "-B", binary, *(f"-D{name}={value}" for name, value in settings.items())],
            ["--build", binary, "--target", "install"],
        ):
            step = subprocess.run(["cmake", *arguments], env=environment, capture_output=True, text=True)
            if step.returncode:
                sys.exit(f"{step.stdout}{step.stderr}Could not generate {package}.")


if __name__ == "__main__":
    correct_include_folders()
    packages = [folder.name for folder in INTERFACES.iterdir() if folder.is_dir()]
    with ThreadPoolExecutor() as pool:
        list(pool.map(build, list(filter(is_lacking, packages))))
