# Four concrete storeys that crack, yield and close a gap, with 13 random parameters. Build the solver first: see ../solver.c.
name: tuning-gap
seed: 1
model:
  type: external
  command: ["{{case}}/solver", model.txt]
  templates: [model.txt]
  dofs: 4
  parameters:
    mass1: {distribution: lognormal, mean: 1.90e+5, cov: 0.1}
    mass2: {distribution: lognormal, mean: 1.80e+5, cov: 0.1}
    mass3: {distribution: lognormal, mean: 1.80e+5, cov: 0.1}
    mass4: {distribution: lognormal, mean: 1.40e+5, cov: 0.1}
    stiffness1: {distribution: lognormal, mean: 2.80e+8, cov: 0.15}
    stiffness2: {distribution: lognormal, mean: 2.50e+8, cov: 0.15}
    stiffness3: {distribution: lognormal, mean: 2.00e+8, cov: 0.15}
    stiffness4: {distribution: lognormal, mean: 1.30e+8, cov: 0.15}
    strength1: {distribution: weibull, mean: 2.50e+6, cov: 0.12}
    strength2: {distribution: weibull, mean: 2.20e+6, cov: 0.12}
    strength3: {distribution: weibull, mean: 1.70e+6, cov: 0.12}
    strength4: {distribution: weibull, mean: 9.00e+5, cov: 0.12}
    damping: {distribution: lognormal, mean: 1.0, cov: 0.2}
  displacement: disp.out
  velocity: vel.out
  acceleration: accel.out
  symmetric: true
excitation:
  type: kanai-tajimi
  intensity: 0.036
  frequency: 19
  damping: 0.65
  envelope: {type: jennings, rise: 1, hold: 6, decay: 0.6}
time: {duration: 9, step: 0.01}
responses:
  roof: {quantity: displacement, dof: 4, instants: [4, 9], thresholds: [0.0528, 0.0695, 0.0836, 0.0977, 0.111, 0.124]}
  storey2: {quantity: drift, dof: 2, instants: [4, 9], thresholds: [0.0148, 0.0213, 0.0281, 0.0334, 0.0379, 0.0426]}
  any-storey: {quantity: largest-drift, thresholds: [0.018, 0.0262, 0.0332, 0.0394, 0.0449, 0.0502]}
simulate: {paths: 400}
