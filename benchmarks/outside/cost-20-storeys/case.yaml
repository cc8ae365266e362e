# Twenty concrete storeys for measuring cost, with 60 random parameters. Build the solver first: see ../solver.c.
name: cost-20-storeys
seed: 1
model:
  type: external
  command: ["{{case}}/solver", model.txt]
  templates: [model.txt]
  dofs: 20
  parameters:
    mass1: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass2: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass3: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass4: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass5: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass6: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass7: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass8: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass9: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass10: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass11: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass12: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass13: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass14: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass15: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass16: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass17: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass18: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass19: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    mass20: {distribution: lognormal, mean: 2.50e+5, cov: 0.08}
    stiffness1: {distribution: lognormal, mean: 7.00e+8, cov: 0.12}
    stiffness2: {distribution: lognormal, mean: 6.74e+8, cov: 0.12}
    stiffness3: {distribution: lognormal, mean: 6.47e+8, cov: 0.12}
    stiffness4: {distribution: lognormal, mean: 6.21e+8, cov: 0.12}
    stiffness5: {distribution: lognormal, mean: 5.95e+8, cov: 0.12}
    stiffness6: {distribution: lognormal, mean: 5.68e+8, cov: 0.12}
    stiffness7: {distribution: lognormal, mean: 5.42e+8, cov: 0.12}
    stiffness8: {distribution: lognormal, mean: 5.16e+8, cov: 0.12}
    stiffness9: {distribution: lognormal, mean: 4.89e+8, cov: 0.12}
    stiffness10: {distribution: lognormal, mean: 4.63e+8, cov: 0.12}
    stiffness11: {distribution: lognormal, mean: 4.37e+8, cov: 0.12}
    stiffness12: {distribution: lognormal, mean: 4.11e+8, cov: 0.12}
    stiffness13: {distribution: lognormal, mean: 3.84e+8, cov: 0.12}
    stiffness14: {distribution: lognormal, mean: 3.58e+8, cov: 0.12}
    stiffness15: {distribution: lognormal, mean: 3.32e+8, cov: 0.12}
    stiffness16: {distribution: lognormal, mean: 3.05e+8, cov: 0.12}
    stiffness17: {distribution: lognormal, mean: 2.79e+8, cov: 0.12}
    stiffness18: {distribution: lognormal, mean: 2.53e+8, cov: 0.12}
    stiffness19: {distribution: lognormal, mean: 2.26e+8, cov: 0.12}
    stiffness20: {distribution: lognormal, mean: 2.00e+8, cov: 0.12}
    strength1: {distribution: lognormal, mean: 6.50e+6, cov: 0.12}
    strength2: {distribution: lognormal, mean: 6.24e+6, cov: 0.12}
    strength3: {distribution: lognormal, mean: 5.97e+6, cov: 0.12}
    strength4: {distribution: lognormal, mean: 5.71e+6, cov: 0.12}
    strength5: {distribution: lognormal, mean: 5.45e+6, cov: 0.12}
    strength6: {distribution: lognormal, mean: 5.18e+6, cov: 0.12}
    strength7: {distribution: lognormal, mean: 4.92e+6, cov: 0.12}
    strength8: {distribution: lognormal, mean: 4.66e+6, cov: 0.12}
    strength9: {distribution: lognormal, mean: 4.39e+6, cov: 0.12}
    strength10: {distribution: lognormal, mean: 4.13e+6, cov: 0.12}
    strength11: {distribution: lognormal, mean: 3.87e+6, cov: 0.12}
    strength12: {distribution: lognormal, mean: 3.61e+6, cov: 0.12}
    strength13: {distribution: lognormal, mean: 3.34e+6, cov: 0.12}
    strength14: {distribution: lognormal, mean: 3.08e+6, cov: 0.12}
    strength15: {distribution: lognormal, mean: 2.82e+6, cov: 0.12}
    strength16: {distribution: lognormal, mean: 2.55e+6, cov: 0.12}
    strength17: {distribution: lognormal, mean: 2.29e+6, cov: 0.12}
    strength18: {distribution: lognormal, mean: 2.03e+6, cov: 0.12}
    strength19: {distribution: lognormal, mean: 1.76e+6, cov: 0.12}
    strength20: {distribution: lognormal, mean: 1.50e+6, cov: 0.12}
  displacement: disp.out
  velocity: vel.out
  acceleration: accel.out
  symmetric: true
excitation:
  type: kanai-tajimi
  intensity: 0.025
  frequency: 15
  damping: 0.6
  envelope: {type: jennings, rise: 2, hold: 13, decay: 0.4}
time: {duration: 20, step: 0.005}
responses:
  roof: {quantity: displacement, dof: 20, instants: [10, 20], thresholds: [0.2, 0.25, 0.3, 0.35]}
  storey1: {quantity: drift, dof: 1, instants: [10, 20], thresholds: [0.02, 0.03, 0.04, 0.05]}
  any-storey: {quantity: largest-drift, thresholds: [0.025, 0.035, 0.045, 0.055]}
simulate: {paths: 400}
