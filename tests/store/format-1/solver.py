"""A damped oscillator under load-values.txt, by the trapezoidal rule."""

import json

given = json.loads(open("parameters.json").read())  # noqa: SIM115
loads = [float(line) for line in open("load-values.txt")]  # noqa: SIM115
h, k, x, v, a, rows = given["step"], given["stiffness"], 0.0, 0.0, -loads[0], ["0 0"]
for number, load in enumerate(loads[1:], 1):
    x, v = x + h * v + h * h * a / 4, v + h * a / 2
    a = -(load + v + k * x) / (1 + h / 2 + k * h * h / 4)
    x, v = x + h * h * a / 4, v + h * a / 2
    rows.append(f"{number * h:g} {x!r}")
with open("x.out", "w") as file:
    file.write("\n".join(rows) + "\n")
