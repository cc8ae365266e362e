# Six storeys with friction dampers, and 19 random parameters. Build the solver first: see ../solver.c.
name: held-out-friction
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
  roof: {quantity: displacement, dof: 6, instants: [5, 10], thresholds: [0.0607, 0.0754, 0.0892, 0.102, 0.115, 0.126]}
  storey1: {quantity: drift, dof: 1, instants: [5, 10], thresholds: [0.0136, 0.0177, 0.0219, 0.0258, 0.0303, 0.0356]}
  any-storey: {quantity: largest-drift, thresholds: [0.0147, 0.0189, 0.0227, 0.0268, 0.0314, 0.0367]}
simulate: {paths: 400}
