model:
  type: chain
  dofs: 1
  mass: 1
  stiffness: {distribution: lognormal, mean: 4, cov: 0.2}
  spring: {law: linear}
  damping: {ratio: 0.05}
excitation: {type: record, file: record.txt, unit: m/s2}
time: {duration: 1, step: 0.05}
responses:
  x: {quantity: displacement, dof: 1, thresholds: [0.04]}
simulate: {paths: 32}
