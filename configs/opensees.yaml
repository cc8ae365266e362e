# A two-storey steel frame in OpenSeesPy, with fibre sections, P-delta and random materials, under Kanai-Tajimi shaking.
# Needs: pip install 'drpdee[opensees]'
name: opensees
seed: 1
model:
  type: external
  command: ["{{python}}", opensees_frame.py]
  dofs: 2
  parameters:
    yield_stress1: {distribution: lognormal, mean: 3.0e8, cov: 0.08}
    yield_stress2: {distribution: lognormal, mean: 3.0e8, cov: 0.08}
    modulus: {distribution: lognormal, mean: 2.0e11, cov: 0.04}
    mass1: {distribution: lognormal, mean: 5.0e4, cov: 0.1}
    mass2: {distribution: lognormal, mean: 4.0e4, cov: 0.1}
    damping_ratio: {distribution: lognormal, mean: 0.04, cov: 0.25}
  displacement: disp.out
  velocity: vel.out
  acceleration: accel.out
  symmetric: true
  timeout: 120
excitation:
  type: kanai-tajimi
  intensity: 0.12
  frequency: 15.6
  damping: 0.6
  envelope: {type: jennings, rise: 1.5, hold: 6, decay: 0.6}
time: {duration: 8, step: 0.01}
responses:
  roof:
    quantity: displacement
    dof: 2
    instants: [4, 8]
    thresholds: [0.135, 0.16, 0.19, 0.22, 0.25]
  storey1:
    quantity: drift
    dof: 1
    instants: [4, 8]
    thresholds: [0.108, 0.135, 0.17, 0.2]
simulate: {paths: 400}
