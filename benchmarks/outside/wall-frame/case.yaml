# Five concrete storeys and a pinned wall, with 16 random parameters. Build the solver first: see ../solver.c.
name: wall-frame
seed: 1
model:
  type: external
  command: ["{{case}}/solver", model.txt]
  templates: [model.txt]
  dofs: 5
  parameters:
    mass1: {distribution: lognormal, mean: 2.40e+5, cov: 0.08}
    mass2: {distribution: lognormal, mean: 2.30e+5, cov: 0.08}
    mass3: {distribution: lognormal, mean: 2.30e+5, cov: 0.08}
    mass4: {distribution: lognormal, mean: 2.20e+5, cov: 0.08}
    mass5: {distribution: lognormal, mean: 1.70e+5, cov: 0.08}
    stiffness1: {distribution: lognormal, mean: 2.30e+8, cov: 0.12}
    stiffness2: {distribution: lognormal, mean: 2.10e+8, cov: 0.12}
    stiffness3: {distribution: lognormal, mean: 1.80e+8, cov: 0.12}
    stiffness4: {distribution: lognormal, mean: 1.50e+8, cov: 0.12}
    stiffness5: {distribution: lognormal, mean: 1.00e+8, cov: 0.12}
    strength1: {distribution: lognormal, mean: 2.90e+6, cov: 0.12}
    strength2: {distribution: lognormal, mean: 2.70e+6, cov: 0.12}
    strength3: {distribution: lognormal, mean: 2.30e+6, cov: 0.12}
    strength4: {distribution: lognormal, mean: 1.80e+6, cov: 0.12}
    strength5: {distribution: lognormal, mean: 1.00e+6, cov: 0.12}
    damping: {distribution: lognormal, mean: 1.0, cov: 0.25}
  displacement: disp.out
  velocity: vel.out
  acceleration: accel.out
  symmetric: true
excitation:
  type: kanai-tajimi
  intensity: 0.025
  frequency: 15
  damping: 0.6
  envelope: {type: jennings, rise: 1.5, hold: 7, decay: 0.5}
time: {duration: 10, step: 0.01}
responses:
  roof: {quantity: displacement, dof: 5, instants: [5, 10], thresholds: [0.0684, 0.0818, 0.0939, 0.105, 0.116, 0.127]}
  storey1: {quantity: drift, dof: 1, instants: [5, 10], thresholds: [0.0187, 0.0282, 0.0364, 0.0439, 0.0507, 0.0571]}
  any-storey: {quantity: largest-drift, thresholds: [0.0218, 0.0297, 0.0374, 0.0441, 0.0509, 0.0573]}
simulate: {paths: 400}
