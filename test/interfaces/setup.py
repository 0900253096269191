"""For the tests only: the wire formats of message packages that a ROS installation has and PyPI lacks."""

import runpy
import shutil
import tempfile
from pathlib import Path

HERE = Path(__file__).parent.resolve()
MANIFEST = """<package format="3">
  <name>{name}</name><version>0.0.0</version><description>For tests</description><license>Apache-2.0</license>
  <maintainer email="maintainers@example.org">oaadmm_ros maintainers</maintainer>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""

with tempfile.TemporaryDirectory() as work:
    packages = [Path(shutil.copytree(folder, Path(work, folder.name))) for folder in sorted(HERE.glob("*_msgs"))]
    for package in packages:
        shutil.copy(HERE / "CMakeLists.txt", package)
        (package / "package.xml").write_text(MANIFEST.format(name=package.name))
    runpy.run_path(str(HERE.parents[1] / "ros_wheel.py"))["setup"](packages)
