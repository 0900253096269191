"""Which acados is built with, and on which CPU the result may be loaded."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import crossing, write_scenario

from oaadmm_ros.errors import InputError
from oaadmm_ros.native.loader import library
from oaadmm_ros.native.toolchain import find_acados


def test_an_acados_that_is_not_built_is_refused_and_the_wheel_does_not_stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("ACADOS_SOURCE_DIR", str(tmp_path))
    with pytest.raises(InputError, match=r"ACADOS_SOURCE_DIR: .*ocp_nlp_interface\.h is missing"):
        find_acados()


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("qemu-x86_64"), reason="needs qemu-user")
def test_a_cpu_without_avx2_is_told_the_way_out(tmp_path):
    if b"AVX2" not in Path(library()._name).with_name("liboaadmm_cpu.so").read_bytes():
        pytest.skip("this build needs no AVX2")
    code = "import sys; from oaadmm_ros.cli import main; sys.exit(main())"
    command = [
        "qemu-x86_64",
        "-cpu",
        "Nehalem",
        sys.executable,
        "-c",
        code,
        "sim",
        write_scenario(tmp_path, crossing()),
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("oaadmm: the solver was built for a CPU with AVX2 and FMA")
    assert "set ACADOS_SOURCE_DIR" in done.stderr
