# Nine steel storeys that yield smoothly and harden with each cycle, with 28 random parameters. Build the solver first: see ../solver.c.
name: held-out-steel
seed: 1
model:
  type: external
  command: ["{{case}}/solver", model.txt]
  templates: [model.txt]
  dofs: 9
  parameters:
    mass1: {distribution: lognormal, mean: 3.00e+5, cov: 0.07}
    mass2: {distribution: lognormal, mean: 2.90e+5, cov: 0.07}
    mass3: {distribution: lognormal, mean: 2.90e+5, cov: 0.07}
    mass4: {distribution: lognormal, mean: 2.80e+5, cov: 0.07}
    mass5: {distribution: lognormal, mean: 2.80e+5, cov: 0.07}
    mass6: {distribution: lognormal, mean: 2.80e+5, cov: 0.07}
    mass7: {distribution: lognormal, mean: 2.70e+5, cov: 0.07}
    mass8: {distribution: lognormal, mean: 2.70e+5, cov: 0.07}
    mass9: {distribution: lognormal, mean: 2.20e+5, cov: 0.07}
    stiffness1: {distribution: lognormal, mean: 2.90e+8, cov: 0.1}
    stiffness2: {distribution: lognormal, mean: 3.10e+8, cov: 0.1}
    stiffness3: {distribution: lognormal, mean: 2.90e+8, cov: 0.1}
    stiffness4: {distribution: lognormal, mean: 2.70e+8, cov: 0.1}
    stiffness5: {distribution: lognormal, mean: 2.50e+8, cov: 0.1}
    stiffness6: {distribution: lognormal, mean: 2.20e+8, cov: 0.1}
    stiffness7: {distribution: lognormal, mean: 1.90e+8, cov: 0.1}
    stiffness8: {distribution: lognormal, mean: 1.50e+8, cov: 0.1}
    stiffness9: {distribution: lognormal, mean: 1.00e+8, cov: 0.1}
    strength1: {distribution: lognormal, mean: 4.00e+6, cov: 0.1}
    strength2: {distribution: lognormal, mean: 3.90e+6, cov: 0.1}
    strength3: {distribution: lognormal, mean: 3.70e+6, cov: 0.1}
    strength4: {distribution: lognormal, mean: 3.40e+6, cov: 0.1}
    strength5: {distribution: lognormal, mean: 3.10e+6, cov: 0.1}
    strength6: {distribution: lognormal, mean: 2.70e+6, cov: 0.1}
    strength7: {distribution: lognormal, mean: 2.30e+6, cov: 0.1}
    strength8: {distribution: lognormal, mean: 1.70e+6, cov: 0.1}
    strength9: {distribution: lognormal, mean: 1.00e+6, cov: 0.1}
    damping: {distribution: lognormal, mean: 1.0, cov: 0.3}
  displacement: disp.out
  velocity: vel.out
  acceleration: accel.out
  symmetric: true
excitation:
  type: kanai-tajimi
  intensity: 0.045
  frequency: 11
  damping: 0.5
  envelope: {type: jennings, rise: 2, hold: 8, decay: 0.4}
time: {duration: 12, step: 0.01}
responses:
  roof: {quantity: displacement, dof: 9, instants: [6, 12], thresholds: [0.162, 0.205, 0.242, 0.277, 0.312, 0.346]}
  storey1: {quantity: drift, dof: 1, instants: [6, 12], thresholds: [0.0365, 0.0601, 0.0811, 0.102, 0.122, 0.14]}
  any-storey: {quantity: largest-drift, thresholds: [0.0407, 0.0605, 0.0811, 0.102, 0.122, 0.14]}
simulate: {paths: 400}
