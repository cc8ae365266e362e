# Thirty-storey Bouc-Wen frame with 60 random parameters under El Centro 1940 NS. tail.py brings the record.
name: frame30-record
seed: 1
model:
  type: chain
  dofs: 30
  mass:
    distribution: lognormal
    cov: 0.2
    mean: [3.3e5, 3.3e5, 3.0e5, 3.0e5, 3.0e5, 3.0e5, 3.0e5, 2.8e5, 2.8e5, 2.8e5, 2.8e5, 2.8e5, 2.6e5, 2.6e5, 2.6e5,
           2.6e5, 2.6e5, 2.4e5, 2.4e5, 2.4e5, 2.4e5, 2.4e5, 2.2e5, 2.2e5, 2.2e5, 2.2e5, 2.2e5, 2.0e5, 2.0e5, 2.0e5]
  stiffness:
    distribution: weibull
    cov: 0.2
    mean: [4.0e8, 4.0e8, 3.8e8, 3.8e8, 3.8e8, 3.8e8, 3.8e8, 3.6e8, 3.6e8, 3.6e8, 3.6e8, 3.6e8, 3.4e8, 3.4e8, 3.4e8,
           3.4e8, 3.4e8, 3.2e8, 3.2e8, 3.2e8, 3.2e8, 3.2e8, 3.0e8, 3.0e8, 3.0e8, 3.0e8, 3.0e8, 2.8e8, 2.8e8, 2.8e8]
  spring:
    law: bouc-wen
    alpha: 0.04
    beta: 30
    gamma: 250
    degradation: {strength: 1, stiffness: 1}
    pinching: {zeta: 0.1, p: 10, q: 0.3, psi: 0.05, d_psi: 5, lambda: 0.5}
  damping: {mass: 0.16, stiffness: 0.012}
excitation:
  type: record
  file: elcentro_NS_full.dat
  unit: g
  peak: 0.5
time: {duration: 20, step: 0.005}
responses:
  storey1:
    quantity: drift
    dof: 1
    side: lower
    instants: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20]
    thresholds: [0.08, 0.1, 0.12, 0.14, 0.16]
  any-storey:
    quantity: largest-drift
    thresholds: [0.08, 0.1, 0.12, 0.15, 0.18]
simulate: {paths: 512}
