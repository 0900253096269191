"""Build time only: generates C for the solver and the kernels, and links it as OUT/lib/liboaadmm.so."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import acados
import casadi as ca

from oaadmm_ros.native.kernels import admm, boxes, cost, encounter, paper_cost, progress
from oaadmm_ros.native.layouts import COPY_COUNTS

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
    functions = [boxes.separation(), boxes.swept_overlap(), encounter.encounter()]
    functions += [progress.credited(), progress.outlook(), progress.floors(), progress.plan_points()]
    functions += [cost.knot_parameters(), paper_cost.paper_knot_parameters()]
    functions += map(admm.admm_stage, COPY_COUNTS)
    generator = ca.CodeGenerator("kernels")
    loops = ""
    for f in functions:
        generator.add(f)
        work = {"arg": f.sz_arg(), "res": f.sz_res(), "iw": f.sz_iw(), "w": f.sz_w()}
        loops += ROW_LOOP.format(name=f.name(), inputs=f.nnz_in(0), outputs=f.nnz_out(0), **work)
    (folder / "kernels.c").write_text(INLINED + generator.dump() + loops)


def generate_solver(folder: Path) -> None:
    os.environ["ACADOS_SOURCE_DIR"] = acados.DIR
    os.environ["TERA_PATH"] = acados.TERA_PATH
    os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = acados.TEMPLATE_DIR
    from acados.acados_template import AcadosOcpSolver

    from oaadmm_ros.native.mpc.problem import build_problem

    problem = build_problem()
    problem.code_export_directory = str(folder)
    AcadosOcpSolver.generate(problem, json_file=str(folder / "problem.json"))
    shutil.copy(Path(__file__).parent / "mpc" / "horizon.c", folder)


def link(folder: Path, lib: Path) -> None:
    for name in Path(acados.LIB_DIR).glob("*.so*"):
        shutil.copy(name, lib)
    sources = [str(c) for c in sorted(folder.rglob("*.c")) if not c.name.startswith(("main_", "acados_sim_"))]
    include = Path(acados.INCLUDE_DIR)
    includes = [f"-I{path}" for path in (folder, include, include / "blasfeo/include", include / "hpipm/include")]
    # None of these changes a result; they let sqrt and floor be inlined, and choices be made without a branch.
    quick = ["-O2", "-fno-math-errno", "-fno-trapping-math", "-fno-semantic-interposition"]
    compiler = [os.environ.get("CC", "cc"), *quick, "-fPIC", "-shared"]
    # RPATH rather than RUNPATH, because libacados.so has neither and must inherit it.
    linker = [f"-L{lib}", "-lacados", "-lhpipm", "-lblasfeo", "-lm", "-Wl,--disable-new-dtags,-rpath,$ORIGIN"]
    subprocess.run([*compiler, *includes, *sources, *linker, "-o", str(lib / "liboaadmm.so")], check=True)


def main(out: Path) -> None:
    shutil.rmtree(out, ignore_errors=True)
    (out / "c").mkdir(parents=True)
    (out / "lib").mkdir()
    generate_solver(out / "c")
    generate_kernels(out / "c")
    link(out / "c", out / "lib")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
