# Six storeys whose braces fracture, with 19 random parameters. Build the solver first: see ../solver.c.
name: tuning-fracture
seed: 1
model:
  type: external
  command: ["{{case}}/solver", model.txt]
  templates: [model.txt]
  dofs: 6
  parameters:
    mass1: {distribution: lognormal, mean: 2.20e+5, cov: 0.08}
    mass2: {distribution: lognormal, mean: 2.10e+5, cov: 0.08}
    mass3: {distribution: lognormal, mean: 2.10e+5, cov: 0.08}
    mass4: {distribution: lognormal, mean: 2.10e+5, cov: 0.08}
    mass5: {distribution: lognormal, mean: 2.00e+5, cov: 0.08}
    mass6: {distribution: lognormal, mean: 1.60e+5, cov: 0.08}
    stiffness1: {distribution: lognormal, mean: 2.60e+8, cov: 0.12}
    stiffness2: {distribution: lognormal, mean: 2.40e+8, cov: 0.12}
    stiffness3: {distribution: lognormal, mean: 2.20e+8, cov: 0.12}
    stiffness4: {distribution: lognormal, mean: 1.90e+8, cov: 0.12}
    stiffness5: {distribution: lognormal, mean: 1.60e+8, cov: 0.12}
    stiffness6: {distribution: lognormal, mean: 1.10e+8, cov: 0.12}
    strength1: {distribution: lognormal, mean: 4.20e+6, cov: 0.12}
    strength2: {distribution: lognormal, mean: 3.90e+6, cov: 0.12}
    strength3: {distribution: lognormal, mean: 3.50e+6, cov: 0.12}
    strength4: {distribution: lognormal, mean: 3.00e+6, cov: 0.12}
    strength5: {distribution: lognormal, mean: 2.40e+6, cov: 0.12}
    strength6: {distribution: lognormal, mean: 1.40e+6, cov: 0.12}
    damping: {distribution: lognormal, mean: 1.0, cov: 0.25}
  displacement: disp.out
  velocity: vel.out
  acceleration: accel.out
  symmetric: true
excitation:
  type: kanai-tajimi
  intensity: 0.022
  frequency: 16
  damping: 0.6
  envelope: {type: jennings, rise: 1.5, hold: 7, decay: 0.5}
time: {duration: 10, step: 0.01}
responses:
  roof: {quantity: displacement, dof: 6, instants: [5, 10], thresholds: [0.0714, 0.0865, 0.0967, 0.11, 0.122, 0.135]}
  storey1: {quantity: drift, dof: 1, instants: [5, 10], thresholds: [0.0149, 0.0278, 0.0453, 0.06, 0.0724, 0.084]}
  any-storey: {quantity: largest-drift, thresholds: [0.0175, 0.0396, 0.0521, 0.0637, 0.074, 0.0846]}
simulate: {paths: 400}
