"""The peak memory of `fepost run` on each of its main paths, under a limit far below what the model needs."""

import tempfile
from functools import partial
from pathlib import Path

import dataset_writers
import large_files
import numpy as np
import solver_writers
from scale import COMMAND, watched
from timing import print_header, table_row

import fepost

SIDE, LIMIT, LIMIT_WITH_REPORT = 120, "700MB", "1GB"
CARD = str(Path(fepost.__file__).parent / "data/steel.toml")


def with_strain(write, path, mesh, stress):
    return write(path, mesh, stress, solver_writers.hooke_strain(stress, 206842.7, 0.3).astype(stress.dtype))


def bare_points(path, mesh, stress):
    return large_files.write_csv(path, mesh, stress, with_positions=True)


def mesh_alone(path, mesh, stress):
    dataset_writers.grid_of(mesh).save(path, compression=None)


def on_cells(path, mesh, stress):
    return large_files.write_vtu(path, mesh, stress[: mesh.n_cells], "cell_data")


INPUTS = {
    "model.vtu": large_files.write_vtu,
    "cells.vtu": on_cells,
    "model.vtk": large_files.write_vtu,
    "pieces.pvtu": large_files.write_pvtu,
    "model.vtkhdf": partial(with_strain, dataset_writers.write_vtkhdf),
    "text.frd": partial(large_files.write_frd, binary=False),
    "binary.frd": partial(large_files.write_frd, binary=True),
    "mixed.xdmf": large_files.write_mixed_xdmf,
    "model.e": partial(with_strain, solver_writers.write_exodus),
    "model.rmed": partial(with_strain, solver_writers.write_med),
    "model.vmap": partial(with_strain, solver_writers.write_vmap),
    "table.csv": large_files.write_csv,
    "points.csv": bare_points,
    "abaqus.csv": large_files.write_abaqus_csv,
    "abaqus.rpt": large_files.write_abaqus_report,
    "ansys.lis": large_files.write_ansys_listing,
    "lz4.vtu": partial(large_files.write_vtu, compression="lz4"),
    "model.vts": large_files.write_vts,
    "text.pvtu": partial(large_files.write_pvtu, with_text=True),
    "inline.xdmf": large_files.write_inline_xdmf,
    "model.msh": large_files.write_gmsh,
    "model.rst": partial(with_strain, partial(solver_writers.write_ansys, precision="f4")),
    "table.xlsx": large_files.write_xlsx,
    "sheet.vtu": lambda path, mesh, stress: large_files.write_vtu(path, large_files.sheet(mesh), stress),
    "mesh.vtu": mesh_alone,
    "model.inp": large_files.write_inp,
}
PATHS = [
    "model.vtu",
    "model.vtu -o life.csv -o life.xdmf -o life.frd",
    "model.vtu --surface --report report.html",
    "model.vtu --surface -c defect:sqrt_area=100um,location=auto",
    "cells.vtu --at nodes -m material:2=man-ten",
    "binary.frd",
    "mixed.xdmf",
    "model.e",
    "points.csv",
    "abaqus.rpt --mesh mesh.vtu",
    "lz4.vtu",
    "text.pvtu",
    "inline.xdmf",
    "model.msh",
    "model.rst",
    "table.xlsx --mesh mesh.vtu",
    "sheet.vtu --report report.html",
]


def measure(path, folder, limit, model):
    """Seconds, peak bytes and fields of the run with the arguments in `path`, whose files are written on first use."""
    words = path.split()
    for name in (word for word in words if word in INPUTS):
        if not any(folder.glob(name.replace(".", "*."))):
            INPUTS[name](folder / name, *model)
    if not (folder / words[0]).exists():
        words[0] = words[0].replace(".", "_?.")
    options = ["-m", CARD, "-o", "life.vtu", "--threads", "1", "--memory", limit]
    seconds, peak, _ = watched([*COMMAND, "run", *words, *options], folder)
    return seconds, peak, fepost.load_result(folder / "life.vtu")


def memory():
    """Every input holds the same whole numbers, so its lives must be those of a run on .vtu files without a limit."""
    model = large_files.cube(SIDE)
    print_header("Path", "Nodes", "Limit", "Peak, MB", "Seconds")
    with tempfile.TemporaryDirectory() as name:
        measure("model.vtu", Path(name), "1MB", large_files.cube(3))  # to compile
    with tempfile.TemporaryDirectory() as name:
        unlimited = None
        limited = [(path, LIMIT_WITH_REPORT if "--report" in path else LIMIT) for path in PATHS]
        for path, limit in [("model.vtu", "100GB"), *limited]:
            seconds, peak, result = measure(path, Path(name), limit, model)
            unlimited = result["swt_life"] if unlimited is None else unlimited
            if not any(option in path for option in ("--surface", "--at", "-c")):
                listed = slice(2**19 - 1 if "xlsx" in path else None)  # a sheet has no more rows
                np.testing.assert_allclose(result["swt_life"][listed], unlimited[listed], rtol=1e-3)
            print(table_row([f"`{path}`", f"{SIDE**3:,}", limit, f"{peak / 1e6:,.0f}", f"{seconds:.0f}"]), flush=True)
