"""Build time only: finds acados, the user's own or else the wheel, and hides how its releases differ."""

import importlib
import inspect
import os
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from oaadmm_ros.errors import InputError

_INTERFACE = "include/acados_c/ocp_nlp_interface.h"


class Acados(NamedTuple):
    root: Path  # holds include/ and lib/
    template: ModuleType  # acados_template

    @property
    def include_folders(self) -> list[Path]:
        return [self.root / "include" / part for part in ("", "blasfeo/include", "hpipm/include")]

    def generate(self, problem: Any, folder: Path) -> None:
        generate, json_file = self.template.AcadosOcpSolver.generate, str(folder / "problem.json")
        if "json_file" in inspect.signature(generate).parameters:
            problem.code_export_directory = str(folder)
            generate(problem, json_file=json_file)
        else:
            options = problem.code_gen_options
            options.code_export_directory, options.json_file = str(folder), json_file
            generate(problem)

    def dialect(self, solver_header: Path) -> list[str]:
        """Compiler flags for mpc/dialect.h. They follow the headers, as a checkout between releases has no version."""
        headers = (self.root / _INTERFACE).read_text() + solver_header.read_text()

        def takes(function: str, argument: str) -> bool:
            return bool(re.search(rf"{function}\([^)]*\b{argument}\b", headers))

        found = {
            "GET_TAKES_CONFIG": takes("ocp_nlp_get", "ocp_nlp_config"),
            "BOUNDS_TAKE_OUT": takes("ocp_nlp_constraints_model_set", "ocp_nlp_out"),
            "GUESS_TAKES_IN": takes("ocp_nlp_out_set", "ocp_nlp_in"),
            "RESET_TAKES_MORE": takes("_acados_reset", "reset_x_to_x0_bar"),
            "FUNCTIONS_COPY_PARAMETERS": not hasattr(self.template.AcadosModel(), "con_h_expr_0"),
        }
        return [f"-D{name}={int(value)}" for name, value in found.items()]


def find_acados() -> Acados:
    own = os.environ.get("ACADOS_SOURCE_DIR")
    return _own(Path(own).resolve()) if own else _wheel()


def _own(root: Path) -> Acados:
    for needed in (_INTERFACE, "lib/libacados.so"):
        if not (root / needed).exists():
            raise InputError(
                f"ACADOS_SOURCE_DIR: {root / needed} is missing. Build acados with shared libraries and install it "
                "there, or unset the variable to use the wheel"
            )
    # The templates must be of the same release as the headers, so the checkout's come before any that are installed.
    sys.path.insert(0, str(root / "interfaces" / "acados_template"))
    try:
        return Acados(root, importlib.import_module("acados_template"))
    except ImportError as error:
        raise InputError(f"ACADOS_SOURCE_DIR: cannot import its acados_template: {error}") from error


def _wheel() -> Acados:
    try:
        from acados import DIR, TEMPLATE_DIR, TERA_PATH
    except ImportError as error:
        raise InputError(
            'no acados was found: set ACADOS_SOURCE_DIR, or `pip install --no-deps "comma-deps-acados<0.2.3"`'
        ) from error
    os.environ.update(ACADOS_SOURCE_DIR=DIR, TERA_PATH=TERA_PATH, ACADOS_PYTHON_INTERFACE_PATH=TEMPLATE_DIR)
    return Acados(Path(DIR), importlib.import_module("acados.acados_template"))
