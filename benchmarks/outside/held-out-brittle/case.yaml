# Seven storeys whose columns fail in shear, with 22 random parameters. Build the solver first: see ../solver.c.
name: held-out-brittle
seed: 1
model:
  type: external
  command: ["{{case}}/solver", model.txt]
  templates: [model.txt]
  dofs: 7
  parameters:
    mass1: {distribution: lognormal, mean: 2.60e+5, cov: 0.08}
    mass2: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass3: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass4: {distribution: lognormal, mean: 2.40e+5, cov: 0.08}
    mass5: {distribution: lognormal, mean: 2.40e+5, cov: 0.08}
    mass6: {distribution: lognormal, mean: 2.30e+5, cov: 0.08}
    mass7: {distribution: lognormal, mean: 1.80e+5, cov: 0.08}
    stiffness1: {distribution: lognormal, mean: 3.20e+8, cov: 0.12}
    stiffness2: {distribution: lognormal, mean: 3.00e+8, cov: 0.12}
    stiffness3: {distribution: lognormal, mean: 2.80e+8, cov: 0.12}
    stiffness4: {distribution: lognormal, mean: 2.50e+8, cov: 0.12}
    stiffness5: {distribution: lognormal, mean: 2.20e+8, cov: 0.12}
    stiffness6: {distribution: lognormal, mean: 1.80e+8, cov: 0.12}
    stiffness7: {distribution: lognormal, mean: 1.30e+8, cov: 0.12}
    strength1: {distribution: lognormal, mean: 3.60e+6, cov: 0.12}
    strength2: {distribution: lognormal, mean: 3.40e+6, cov: 0.12}
    strength3: {distribution: lognormal, mean: 3.10e+6, cov: 0.12}
    strength4: {distribution: lognormal, mean: 2.80e+6, cov: 0.12}
    strength5: {distribution: lognormal, mean: 2.40e+6, cov: 0.12}
    strength6: {distribution: lognormal, mean: 1.90e+6, cov: 0.12}
    strength7: {distribution: lognormal, mean: 1.20e+6, cov: 0.12}
    damping: {distribution: lognormal, mean: 1.0, cov: 0.25}
  displacement: disp.out
  velocity: vel.out
  acceleration: accel.out
  symmetric: true
excitation:
  type: kanai-tajimi
  intensity: 0.022
  frequency: 14
  damping: 0.6
  envelope: {type: jennings, rise: 1.5, hold: 7, decay: 0.5}
time: {duration: 10, step: 0.01}
responses:
  roof: {quantity: displacement, dof: 7, instants: [5, 10], thresholds: [0.0786, 0.094, 0.108, 0.126, 0.147, 0.165]}
  storey2: {quantity: drift, dof: 2, instants: [5, 10], thresholds: [0.0154, 0.0389, 0.0501, 0.0588, 0.0661, 0.0727]}
  any-storey: {quantity: largest-drift, thresholds: [0.028, 0.0486, 0.0646, 0.0785, 0.0914, 0.103]}
simulate: {paths: 400}
