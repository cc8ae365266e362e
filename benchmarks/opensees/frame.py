"""One analysis of a shear frame in OpenSeesPy, in one direction or two, with the numbers in parameters.json.

`law` is 1 for Steel01, 2 for Hysteretic and 3 for SelfCentering. With `gravity`, a leaning column carries the weight.
"""

import json
import sys
from pathlib import Path

import openseespy.opensees as ops

given = json.loads(Path("parameters.json").read_text())
floors, ways = range(1, given["storeys"] + 1), range(1, given.get("directions", 1) + 1)
k, reach, hardening, mass, height = (float(given[key]) for key in ("stiffness", "yield", "hardening", "mass", "height"))
ops.model("basic", "-ndm", 3, "-ndf", 3)
if given["law"] == 1:
    ops.uniaxialMaterial("Steel01", 1, k * reach, k, hardening)
elif given["law"] == 2:
    peak = k * (reach + hardening * (given["cap"] - reach))
    end = given["cap"] + (peak - given["residual"] * k * reach) / (given["softening"] * k)
    backbone = [k * reach, reach, peak, given["cap"], given["residual"] * k * reach, end]
    ops.uniaxialMaterial("Hysteretic", 1, *backbone, *(-value for value in backbone), 1.0, 1.0, 0.0, 0.0, 0.0)
else:
    ops.uniaxialMaterial("SelfCentering", 1, k, hardening * k, k * reach, given["dissipation"])
ops.uniaxialMaterial("Elastic", 2, 1e6 * k * height)
for node in (0, *floors):
    ops.node(node, 0.0, 0.0, node * height, "-mass", *[mass * bool(node)] * 2, 0.0)
    ops.fix(node, *([0, int(len(ways) == 1), 0] if node else [1, 1, 1]))
for node in floors:
    # The link's own axes are the global ones, so its length plays no part. The truss gives the P-delta effect.
    links = ("-mat", 1, 1, "-dir", 1, 2, "-doRayleigh", 1, "-orient", 1.0, 0.0, 0.0, 0.0, 1.0, 0.0)
    ops.element("zeroLength", node, node - 1, node, *links)
    ops.element("corotTruss", 100 + node, node - 1, node, 1.0, 2)
ops.constraints("Plain")
ops.numberer("Plain")
ops.system("BandGeneral")
ops.test("NormDispIncr", 1e-9 * height, 50)
ops.algorithm("Newton")
ops.timeSeries("Constant", 9)
ops.pattern("Plain", 9, 9)
for node in floors:
    ops.load(node, 0.0, 0.0, -mass * given.get("gravity", 0.0))
ops.integrator("LoadControl", 1.0)
ops.analysis("Static")
ops.analyze(1)
ops.loadConst("-time", 0.0)
ops.rayleigh(given["mass_damping"], 0.0, given["stiffness_damping"], 0.0)
for way in ways:
    file = f"load-values-{way}.txt" if len(ways) > 1 else "load-values.txt"
    ops.timeSeries("Path", way, "-dt", given["step"], "-filePath", file, "-useLast")
    ops.pattern("UniformExcitation", way, way, "-accel", way)
ops.recorder("Node", "-file", "disp.out", "-time", "-precision", 9, "-node", *floors, "-dof", *ways, "disp")
ops.recorder("Element", "-file", "spring.out", "-time", "-ele", 1, "basicForce")
ops.integrator("Newmark", 0.5, 0.25)
ops.analysis("Transient")
failed = 0
for _ in range(given["steps"]):
    moved = [0.0, *(ops.nodeDisp(node, 1) for node in floors)]
    if failed or max(abs(upper - lower) for lower, upper in zip(moved, moved[1:], strict=False)) > 0.2 * height:
        break
    failed = ops.analyze(1, given["step"])
ops.wipe()
sys.exit(failed)
