model:
  type: chain
  dofs: 1
  mass: 1
  stiffness: 1
  spring: {law: bilinear, hardening: 0.5, yield: 0.5}
  damping: {dashpots: 1}
excitation: {type: lorentzian, intensity: 1, rate: 1, epsilon: 0.3}
time: {duration: 1, step: 0.02}
responses:
  x: {quantity: displacement, dof: 1, thresholds: [0.6]}
control-variate: {paths: 1000, tolerance: 0.1}
