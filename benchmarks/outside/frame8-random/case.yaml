# Eight degrading storeys with random masses and stiffnesses, under a broad-band earthquake.
name: frame8-random
seed: 1
model:
  type: chain
  dofs: 8
  mass: {distribution: lognormal, cov: 0.08, mean: [2.20e+5, 2.00e+5, 2.00e+5, 2.00e+5, 1.90e+5, 1.90e+5, 1.80e+5, 1.50e+5]}
  stiffness: {distribution: weibull, cov: 0.12, mean: [1.70e+8, 1.60e+8, 1.50e+8, 1.40e+8, 1.30e+8, 1.10e+8, 9.00e+7, 7.00e+7]}
  spring:
    law: bouc-wen
    alpha: 0.05
    beta: 35
    gamma: 65
    degradation: {strength: 400, stiffness: 500}
    pinching: {zeta: 0.85, p: 700, q: 0.1, psi: 0.03, d_psi: 4, lambda: 0.6}
  damping: {mass: 0.25, stiffness: 0.004}
excitation:
  type: kanai-tajimi
  intensity: 0.015
  frequency: 18
  damping: 0.7
  envelope: {type: jennings, rise: 1, hold: 6, decay: 0.3}
time: {duration: 10, step: 0.01}
responses:
  roof: {quantity: displacement, dof: 8, instants: [3, 6, 10], thresholds: [0.0792, 0.103, 0.123, 0.143, 0.163, 0.184]}
  storey2: {quantity: drift, dof: 2, instants: [3, 6, 10], thresholds: [0.0151, 0.0258, 0.0446, 0.0652, 0.0907, 0.12]}
  any-storey: {quantity: largest-drift, thresholds: [0.0211, 0.0364, 0.0555, 0.0772, 0.103, 0.133]}
simulate: {paths: 400}
