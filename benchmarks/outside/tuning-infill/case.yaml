# Eight storeys with masonry infills that crush, with 25 random parameters. Build the solver first: see ../solver.c.
name: tuning-infill
seed: 1
model:
  type: external
  command: ["{{case}}/solver", model.txt]
  templates: [model.txt]
  dofs: 8
  parameters:
    mass1: {distribution: lognormal, mean: 2.30e+5, cov: 0.07}
    mass2: {distribution: lognormal, mean: 2.20e+5, cov: 0.07}
    mass3: {distribution: lognormal, mean: 2.20e+5, cov: 0.07}
    mass4: {distribution: lognormal, mean: 2.20e+5, cov: 0.07}
    mass5: {distribution: lognormal, mean: 2.10e+5, cov: 0.07}
    mass6: {distribution: lognormal, mean: 2.10e+5, cov: 0.07}
    mass7: {distribution: lognormal, mean: 2.10e+5, cov: 0.07}
    mass8: {distribution: lognormal, mean: 1.70e+5, cov: 0.07}
    stiffness1: {distribution: lognormal, mean: 4.20e+8, cov: 0.12}
    stiffness2: {distribution: lognormal, mean: 4.00e+8, cov: 0.12}
    stiffness3: {distribution: lognormal, mean: 3.80e+8, cov: 0.12}
    stiffness4: {distribution: lognormal, mean: 3.50e+8, cov: 0.12}
    stiffness5: {distribution: lognormal, mean: 3.10e+8, cov: 0.12}
    stiffness6: {distribution: lognormal, mean: 2.70e+8, cov: 0.12}
    stiffness7: {distribution: lognormal, mean: 2.20e+8, cov: 0.12}
    stiffness8: {distribution: lognormal, mean: 1.50e+8, cov: 0.12}
    strength1: {distribution: lognormal, mean: 4.90e+6, cov: 0.14}
    strength2: {distribution: lognormal, mean: 4.70e+6, cov: 0.14}
    strength3: {distribution: lognormal, mean: 4.40e+6, cov: 0.14}
    strength4: {distribution: lognormal, mean: 4.00e+6, cov: 0.14}
    strength5: {distribution: lognormal, mean: 3.50e+6, cov: 0.14}
    strength6: {distribution: lognormal, mean: 2.90e+6, cov: 0.14}
    strength7: {distribution: lognormal, mean: 2.20e+6, cov: 0.14}
    strength8: {distribution: lognormal, mean: 1.20e+6, cov: 0.14}
    damping: {distribution: lognormal, mean: 1.0, cov: 0.2}
  displacement: disp.out
  velocity: vel.out
  acceleration: accel.out
  symmetric: true
excitation:
  type: kanai-tajimi
  intensity: 0.018
  frequency: 17
  damping: 0.55
  envelope: {type: jennings, rise: 1.2, hold: 7, decay: 0.5}
time: {duration: 10, step: 0.01}
responses:
  roof: {quantity: displacement, dof: 8, instants: [5, 10], thresholds: [0.0702, 0.0883, 0.104, 0.117, 0.135, 0.151]}
  storey2: {quantity: drift, dof: 2, instants: [5, 10], thresholds: [0.0106, 0.0293, 0.0393, 0.0481, 0.0556, 0.0635]}
  any-storey: {quantity: largest-drift, thresholds: [0.0257, 0.0384, 0.0477, 0.056, 0.065, 0.0737]}
simulate: {paths: 400}
