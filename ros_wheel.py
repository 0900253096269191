"""Builds ament_cmake packages into a wheel, against the ROS 2 wheels in pip's build environment."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path

import setuptools
from setuptools.command.build_ext import build_ext


def _ros_prefix() -> Path:
    """The prefix that holds the share/ folder of the ROS 2 wheels."""
    import ament_package

    for folder in Path(ament_package.__file__).parents:
        if (folder / "share" / "ament_cmake").is_dir():
            return folder
    raise RuntimeError("the ros-ament-cmake wheel is not in the build environment")


def _correct_include_folders(prefix: Path) -> None:
    """The message wheels name the Python and NumPy include folders of the machine that built them."""
    import numpy

    folders = f"{sysconfig.get_path('include')};{numpy.get_include()}"
    for export in prefix.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = export.read_text()
        export.write_text(re.sub(r'(INTERFACE_INCLUDE_DIRECTORIES) "/[^"]*"', rf'\1 "{folders}"', text))


def _build(source: Path, build: Path, stage: Path, prefix: Path) -> None:
    environment = os.environ | {
        "AMENT_PREFIX_PATH": str(prefix),
        "CMAKE_PREFIX_PATH": str(prefix),
        "LD_LIBRARY_PATH": str(prefix / "lib"),
        "_ROS_WHEELS_BOOTSTRAP_COMPLETE": "1",
    }
    options = [f"-DCMAKE_INSTALL_PREFIX={stage}", f"-DPython3_EXECUTABLE={sys.executable}", "-Wno-dev"]
    for arguments in (
        ["-S", str(source), "-B", str(build), "-DPYTHON_INSTALL_DIR=python", *options],
        ["--build", str(build), "--parallel", str(os.cpu_count() or 1)],
        ["--install", str(build), "--strip"],
    ):
        subprocess.run(["cmake", *arguments], env=environment, check=True)


def setup(sources: list[Path], build_requires: Sequence[str] = ()) -> None:
    """Call from setup.py with the folders that hold a CMakeLists.txt."""
    from distutils.command.install_data import install_data  # setuptools provides distutils

    class BuildWithCMake(build_ext):
        def run(self) -> None:
            prefix = _ros_prefix()
            _correct_include_folders(prefix)
            for number, source in enumerate(sources):
                _build(source, Path(work, str(number)), stage, prefix)
            shutil.rmtree(self.build_lib, ignore_errors=True)
            shutil.copytree(
                stage / "python", self.build_lib, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
            )

    class InstallPrefixFiles(install_data):
        """Type support is opened by bare name, so lib/ and share/ go into the environment's own prefix."""

        def run(self) -> None:
            build_only = shutil.ignore_patterns("cmake", "environment", "local_setup.*", "parent_prefix_path")
            for folder in ("lib", "share"):
                shutil.copytree(stage / folder, Path(self.install_dir, folder), ignore=build_only, dirs_exist_ok=True)

    with tempfile.TemporaryDirectory(prefix="oaadmm-build-") as work:
        stage = Path(work, "stage")
        # The empty extension and data entry make setuptools run the two commands and tag the wheel for this platform.
        setuptools.setup(
            packages=[],
            setup_requires=list(build_requires),
            ext_modules=[setuptools.Extension("built_by_cmake", sources=[])],
            data_files=[("share", [])],
            cmdclass={"build_ext": BuildWithCMake, "install_data": InstallPrefixFiles},
            options={"build": {"build_base": str(Path(work, "setuptools"))}},
        )
