# The design that `drpdee optimize` chose for dr-pdee. Its check found it feasible.
name: dr-pdee-optimum
model:
  type: chain
  dofs: 1
  mass: 1
  stiffness: 4.24092
  spring: {law: bouc-wen, alpha: 0.5, beta: 1, gamma: 1}
  damping: {dashpots: 1}
excitation: {type: white-noise, intensity: 1}
time: {duration: 1, step: 0.05}
responses:
  x:
    quantity: displacement
    dof: 1
    thresholds: [0.3, 0.6]
failures:
  weak:
    response: x
    threshold: {distribution: lognormal, mean: 0.5, cov: 0.1}
simulate: {paths: 80}
mcs: {paths: 200}
