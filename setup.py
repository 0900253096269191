"""Drives CMakeLists.txt for pip, against the ROS 2 wheels in the build environment."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.install_data import install_data

ROOT = Path(__file__).parent.resolve()
WORK = tempfile.TemporaryDirectory(prefix="oaadmm-build-")
STAGE = Path(WORK.name) / "stage"


def ros_prefix() -> Path:
    """The prefix that holds the share/ folder of the ROS 2 wheels."""
    import ament_package

    for folder in Path(ament_package.__file__).parents:
        if (folder / "share" / "ament_cmake").is_dir():
            return folder
    raise RuntimeError("the ros-ament-cmake wheel is not in the build environment")


def correct_include_folders(prefix: Path) -> None:
    """The message wheels name the Python and NumPy include folders of the machine that built them."""
    import numpy

    folders = f"{sysconfig.get_path('include')};{numpy.get_include()}"
    for export in prefix.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = export.read_text()
        export.write_text(re.sub(r'(INTERFACE_INCLUDE_DIRECTORIES) "/[^"]*"', rf'\1 "{folders}"', text))


class BuildWithCMake(build_ext):
    def run(self) -> None:
        prefix = ros_prefix()
        correct_include_folders(prefix)
        environment = os.environ | {
            "AMENT_PREFIX_PATH": str(prefix),
            "CMAKE_PREFIX_PATH": str(prefix),
            "LD_LIBRARY_PATH": str(prefix / "lib"),
            "_ROS_WHEELS_BOOTSTRAP_COMPLETE": "1",
        }
        build = str(Path(WORK.name) / "build")
        options = [f"-DCMAKE_INSTALL_PREFIX={STAGE}", f"-DPython3_EXECUTABLE={sys.executable}", "-Wno-dev"]
        for arguments in (
            ["-S", str(ROOT), "-B", build, "-DPYTHON_INSTALL_DIR=python", *options],
            ["--build", build, "--parallel", str(os.cpu_count() or 1)],
            ["--install", build, "--strip"],
        ):
            subprocess.run(["cmake", *arguments], env=environment, check=True)
        package = Path(self.build_lib) / "oaadmm_ros"
        shutil.rmtree(package, ignore_errors=True)
        shutil.copytree(STAGE / "python" / "oaadmm_ros", package, ignore=shutil.ignore_patterns("__pycache__"))


class InstallPrefixFiles(install_data):
    """Type support is opened by bare name, so lib/ and share/ go into the environment's own prefix."""

    def run(self) -> None:
        build_only = shutil.ignore_patterns("cmake", "environment", "local_setup.*", "parent_prefix_path")
        for folder in ("lib", "share"):
            shutil.copytree(STAGE / folder, Path(self.install_dir) / folder, ignore=build_only, dirs_exist_ok=True)


# The empty extension and data entry make setuptools run the two commands and tag the wheel for this platform.
setup(
    packages=[],
    ext_modules=[Extension("oaadmm_ros.native", sources=[])],
    data_files=[("share", [])],
    cmdclass={"build_ext": BuildWithCMake, "install_data": InstallPrefixFiles},
)
