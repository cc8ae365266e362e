"""One analysis of a two-storey steel frame in OpenSeesPy. Units: N, m, s.

drpdee runs this in a folder that holds load-values.txt (ground acceleration) and parameters.json.
"""

import json
import sys
from pathlib import Path

try:
    import openseespy.opensees as ops
except (ImportError, RuntimeError):
    sys.exit("OpenSeesPy does not load. Type: pip install 'drpdee[opensees]' (Debian also needs libblas3 liblapack3)")

LEVELS, SPAN = (0.0, 4.0, 7.5), 6.0
COLUMNS = (0.26, 0.0100, 0.26, 0.0175), (0.22, 0.0095, 0.22, 0.0160)  # depth, web, flange width, flange thickness
BEAM_AREA, BEAM_INERTIA = 9.9e-3, 3.4e-4
HARDENING = 0.03
STOREYS = (1, 2)
LEFT, RIGHT = (10, 11, 12), (20, 21, 22)  # each column's nodes, from the ground up
HALVINGS = 6


def build_frame(given):
    """Force-based columns with fibre sections and P-delta, under elastic beams."""
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for height, left, right in zip(LEVELS, LEFT, RIGHT, strict=True):
        ops.node(left, 0.0, height)
        ops.node(right, SPAN, height)
    ops.fixY(0.0, 1, 1, 1)
    ops.geomTransf("PDelta", 1)
    ops.geomTransf("Linear", 2)
    for storey, (depth, web, width, flange) in zip(STOREYS, COLUMNS, strict=True):
        ops.uniaxialMaterial("Steel01", storey, given[f"yield_stress{storey}"], given["modulus"], HARDENING)
        ops.section("Fiber", storey)
        for side in (-1, 1):
            ops.fiber(side * (depth - flange) / 2, 0.0, width * flange, storey)
        ops.patch("rect", storey, 4, 1, flange - depth / 2, -web / 2, depth / 2 - flange, web / 2)
        ops.beamIntegration("Lobatto", storey, storey, 4)
        for nodes in (LEFT, RIGHT):
            ops.element("forceBeamColumn", nodes[storey], nodes[storey - 1], nodes[storey], 1, storey)
            ops.mass(nodes[storey], given[f"mass{storey}"] / 2, 0.0, 0.0)
        beam = BEAM_AREA, given["modulus"], BEAM_INERTIA
        ops.element("elasticBeamColumn", storey, LEFT[storey], RIGHT[storey], *beam, 2)


def choose_solver():
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-7, 20)
    ops.algorithm("Newton")


def apply_gravity(given):
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for storey in STOREYS:
        for nodes in (LEFT, RIGHT):
            ops.load(nodes[storey], 0.0, -9.80665 * given[f"mass{storey}"] / 2, 0.0)
    choose_solver()
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1):
        sys.exit("the gravity analysis did not converge")
    ops.loadConst("-time", 0.0)
    ops.wipeAnalysis()


def advance(step, halvings=HALVINGS):
    """Take one step, in two halves if it does not converge. Returns whether it was taken."""
    if ops.analyze(1, step) == 0:
        return True
    return halvings > 0 and advance(step / 2, halvings - 1) and advance(step / 2, halvings - 1)


def shake(given):
    """Returns whether every step converged."""
    first, second = (value**0.5 for value in ops.eigen("-fullGenLapack", 2))
    factor = 2 * given["damping_ratio"] / (first + second)
    ops.rayleigh(factor * first * second, 0.0, 0.0, factor)
    ops.timeSeries("Path", 2, "-dt", given["step"], "-filePath", "load-values.txt", "-useLast")
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    recorded = "-precision", 9, "-time", "-dT", given["step"], "-node", *LEFT[1:], "-dof", 1
    for quantity in ("disp", "vel", "accel"):
        ops.recorder("Node", "-file", f"{quantity}.out", *recorded, quantity)
    choose_solver()
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    ops.record()  # the state at t = 0
    return all(advance(given["step"]) for _ in range(given["steps"]))


def analyse():
    """Run the analysis that the current folder describes. Returns whether it converged."""
    given = json.loads(Path("parameters.json").read_text())
    build_frame(given)
    apply_gravity(given)
    converged = shake(given)
    ops.wipe()  # closes the recorders' files
    return converged


if __name__ == "__main__":
    sys.exit(0 if analyse() else "the dynamic analysis did not converge")
