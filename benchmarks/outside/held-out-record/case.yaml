# Six Bouc-Wen storeys with random masses and stiffnesses, under the synthetic record. tail.py brings the record.
name: held-out-record
seed: 1
model:
  type: chain
  dofs: 6
  mass: {distribution: lognormal, cov: 0.15, mean: [2.6e+5, 2.5e+5, 2.5e+5, 2.4e+5, 2.3e+5, 1.9e+5]}
  stiffness: {distribution: weibull, cov: 0.15, mean: [2.4e+8, 2.3e+8, 2.1e+8, 1.8e+8, 1.5e+8, 1.1e+8]}
  spring:
    law: bouc-wen
    alpha: 0.06
    beta: 40
    gamma: 30
    degradation: {strength: 100, stiffness: 150}
    pinching: {zeta: 0.5, p: 400, q: 0.15, psi: 0.04, d_psi: 4, lambda: 0.5}
  damping: {mass: 0.4, stiffness: 0.003}
excitation: {type: record, file: synthetic-record.csv, peak: 0.4}
time: {duration: 14, step: 0.005}
responses:
  roof: {quantity: displacement, dof: 6, instants: [7, 14], thresholds: [0.086, 0.108, 0.139, 0.16, 0.195]}
  storey1: {quantity: drift, dof: 1, instants: [7, 14], thresholds: [0.031, 0.05, 0.08, 0.107, 0.125]}
  any-storey: {quantity: largest-drift, thresholds: [0.037, 0.066, 0.11, 0.135, 0.175]}
simulate: {paths: 512}
