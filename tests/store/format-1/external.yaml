model:
  type: external
  command: ["{{python}}", -S, solver.py]
  parameters: {stiffness: {distribution: lognormal, mean: 4, cov: 0.2}, count: 3, whole: 2.0}
  displacement: x.out
excitation: {type: kanai-tajimi, intensity: 1, frequency: 5, damping: 0.5}
time: {duration: 1, step: 0.05}
responses:
  x: {quantity: displacement, dof: 1, thresholds: [0.3]}
simulate: {paths: 16, sampling: plain}
