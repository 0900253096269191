"""Build time only: generates C for the solver and the kernels, and links it as OUT/lib/liboaadmm.so."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import casadi as ca

from oaadmm_ros.errors import InputError
from oaadmm_ros.native.header import layouts_header
from oaadmm_ros.native.kernels import admm, boxes, cost, encounter, motion, paper_cost, prices, progress
from oaadmm_ros.native.layouts import COPY_COUNTS
from oaadmm_ros.native.mpc.problem import describe_problem
from oaadmm_ros.native.toolchain import Acados, find_acados

HERE = Path(__file__).parent
# libm's fmin and fmax are calls; the kernels are mostly made of them.
INLINED = """
#include <math.h>
#define fmin(a, b) ((a) < (b) ? (a) : (b))
#define fmax(a, b) ((a) > (b) ? (a) : (b))
"""
ROW_LOOP = """
const int {name}_sizes[2] = {{{inputs}, {outputs}}};
void {name}_rows(int count, const double* in, double* out) {{
  const double* arg[{arg}]; double* res[{res}]; casadi_int iw[{iw} + 1]; double w[{w} + 1];
  for (int row = 0; row < count; ++row) {{
    arg[0] = in + row * {inputs}; res[0] = out + row * {outputs};
    {name}(arg, res, iw, w, 0);
  }}
}}
"""


def generate_kernels(folder: Path) -> None:
    functions = [boxes.separation(), boxes.swept_overlap(), encounter.encounter(), motion.model_step()]
    functions += [progress.credited(), progress.outlook(), progress.floors(), progress.plan_points()]
    functions += [cost.knot_parameters(), paper_cost.paper_knot_parameters(), *prices.price_functions()]
    functions += map(admm.admm_stage, COPY_COUNTS)
    generator = ca.CodeGenerator("kernels")
    loops = ""
    for f in functions:
        generator.add(f)
        work = {"arg": f.sz_arg(), "res": f.sz_res(), "iw": f.sz_iw(), "w": f.sz_w()}
        loops += ROW_LOOP.format(name=f.name(), inputs=f.nnz_in(0), outputs=f.nnz_out(0), **work)
    (folder / "kernels.c").write_text(INLINED + generator.dump() + loops)
    (folder / "layouts.h").write_text(layouts_header())


def generate_solver(acados: Acados, folder: Path) -> None:
    describe_problem(problem := acados.template.AcadosOcp())
    acados.generate(problem, folder)


def link(acados: Acados, folder: Path, lib: Path) -> None:
    for name in (acados.root / "lib").glob("*.so*"):
        shutil.copy(name, lib)
    generated = [c for c in sorted(folder.rglob("*.c")) if not c.name.startswith(("main_", "acados_sim_"))]
    written = [c for part in ("loops", "search", "route", "people") for c in sorted((HERE / part).glob("*.c"))]
    includes = [f"-I{path}" for path in (folder, *acados.include_folders)]
    # None of these changes a result; they let sqrt and floor be inlined, and choices be made without a branch.
    quick = ["-O2", "-fno-math-errno", "-fno-trapping-math", "-fno-semantic-interposition"]
    compiler = [os.environ.get("CC", "cc"), *quick, "-fPIC", *includes]
    # A release of acados whose calls differ in yet another way must fail here, and not on the road.
    strict = [f"-Werror={name}" for name in ("incompatible-pointer-types", "int-conversion", "implicit")]
    dialect, horizon = acados.dialect(folder / "acados_solver_bicycle.h"), folder / "horizon.o"
    # RPATH rather than RUNPATH, because libacados.so has neither and must inherit it.
    linker = [f"-L{lib}", "-lacados", "-lhpipm", "-lblasfeo", "-lm", "-Wl,--disable-new-dtags,-rpath,$ORIGIN"]
    for arguments in (
        ["-c", *strict, *dialect, HERE / "mpc" / "horizon.c", "-o", horizon],
        ["-shared", HERE / "cpu.c", "-o", lib / "liboaadmm_cpu.so"],
        ["-shared", *generated, *written, horizon, *linker, "-o", lib / "liboaadmm.so"],
    ):
        subprocess.run([*compiler, *map(str, arguments)], check=True)


def main(out: Path) -> None:
    acados = find_acados()
    shutil.rmtree(out, ignore_errors=True)
    (out / "c").mkdir(parents=True)
    (out / "lib").mkdir()
    generate_solver(acados, out / "c")
    generate_kernels(out / "c")
    link(acados, out / "c", out / "lib")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]).resolve())
    except InputError as error:
        sys.exit(f"oaadmm: {error}")
