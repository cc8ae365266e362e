# The small systems of the calibration study. Their thresholds and answers are in systems.json.
long:  # a hundred periods at 2% damping
  model: {type: chain, dofs: 1, mass: 1, stiffness: 39.5, damping: {dashpots: 0.25}}
  excitation: {type: white-noise, intensity: 1}
  time: {duration: 100, step: 0.02}
  responses: {x: {quantity: displacement, dof: 1}}
moving:  # a narrow density that swings
  model: {type: chain, dofs: 1, mass: 1, stiffness: 16, damping: {dashpots: 0.4}, initial: {displacement: 0.5}}
  excitation: {type: white-noise, intensity: 0.02}
  time: {duration: 3, step: 0.005}
  responses: {x: {quantity: displacement, dof: 1, side: upper, failure: at-end}}
hardening:
  model: {type: chain, dofs: 1, mass: 1, stiffness: 4, spring: {law: cubic, alpha: 1}, damping: {dashpots: 0.3}}
  excitation: {type: white-noise, intensity: 1}
  time: {duration: 12, step: 0.01}
  responses: {x: {quantity: displacement, dof: 1}}
softening:
  model: {type: chain, dofs: 1, mass: 1, stiffness: 4, spring: {law: cubic, alpha: -1}, damping: {dashpots: 0.2}}
  excitation: {type: white-noise, intensity: 0.025}
  time: {duration: 30, step: 0.025}
  responses: {x: {quantity: displacement, dof: 1}}
bistable:  # it starts on the ridge between two wells
  model:
    {type: python, file: oscillator.py, states: 2, dofs: 1, symmetric: true,
     parameters: {c: 0.4, c_xx: 0, c_v: 0, k: -1, k2: 0, k3: 1}}
  excitation: {type: white-noise, intensity: 0.1}
  time: {duration: 20, step: 0.02}
  responses: {x: {quantity: displacement, dof: 1}}
snap-through:  # it starts in one well, and seldom reaches the other
  model:
    {type: python, file: oscillator.py, states: 2, dofs: 1, parameters: {c: 0.3, c_xx: 0, c_v: 0, k: 2, k2: -3, k3: 1}}
  excitation: {type: white-noise, intensity: 0.02}
  time: {duration: 20, step: 0.02}
  responses: {x: {quantity: displacement, dof: 1, side: upper}}
capsizing:  # a ship with a list, which can go over on one side only
  model:
    {type: python, file: oscillator.py, states: 2, dofs: 1, parameters: {c: 0.1, c_xx: 0, c_v: 0.2, k: 1, k2: -1, k3: 0}}
  excitation: {type: white-noise, intensity: 0.004}
  time: {duration: 50, step: 0.05}
  responses: {x: {quantity: displacement, dof: 1, side: upper}}
limit-cycle:  # van der Pol's
  model:
    {type: python, file: oscillator.py, states: 2, dofs: 1, symmetric: true,
     parameters: {c: -0.2, c_xx: 0.2, c_v: 0, k: 1, k2: 0, k3: 0}}
  excitation: {type: white-noise, intensity: 0.1}
  time: {duration: 40, step: 0.04}
  responses: {x: {quantity: displacement, dof: 1}}
drag:  # the velocity under quadratic damping, at one instant
  model:
    {type: python, file: oscillator.py, states: 2, dofs: 1, symmetric: true,
     parameters: {c: 0.05, c_xx: 0, c_v: 0.3, k: 4, k2: 0, k3: 0}}
  excitation: {type: white-noise, intensity: 1}
  time: {duration: 10, step: 0.02}
  responses: {x: {quantity: velocity, dof: 1, failure: at-end}}
parametric:
  model: {type: python, file: parametric.py, states: 2, dofs: 1, forces: 2, parameters: {c: 0.15}, calculus: stratonovich}
  excitation: {type: white-noise, intensity: [0.08, 0.2]}
  time: {duration: 40, step: 0.04}
  responses: {x: {quantity: displacement, dof: 1}}
overturning:
  model: {type: python, file: overturning.py, states: 3, dofs: 1, parameters: {theta: 0.1, dy: 0.04}, symmetric: true}
  excitation:
    {type: kanai-tajimi, intensity: 0.02, frequency: 15.6, damping: 0.6,
     envelope: {type: jennings, rise: 1, hold: 6, decay: 0.8}}
  time: {duration: 10, step: 0.01}
  responses: {x: {quantity: displacement, dof: 1}}
bilinear:
  model:
    {type: chain, dofs: 1, mass: 1, stiffness: 40, spring: {law: bilinear, hardening: 0.05, yield: 0.03},
     damping: {dashpots: 0.5}}
  excitation:
    {type: kanai-tajimi, intensity: 0.03, frequency: 15.6, damping: 0.6,
     envelope: {type: jennings, rise: 1, hold: 6, decay: 0.8}}
  time: {duration: 10, step: 0.01}
  responses: {x: {quantity: displacement, dof: 1}}
residual:  # the drift that a Bouc-Wen spring is left with
  model:
    {type: chain, dofs: 1, mass: 1, stiffness: 40, spring: {law: bouc-wen, alpha: 0.05, beta: 20, gamma: 10},
     damping: {dashpots: 0.5}}
  excitation:
    {type: kanai-tajimi, intensity: 0.03, frequency: 15.6, damping: 0.6,
     envelope: {type: jennings, rise: 1, hold: 6, decay: 0.8}}
  time: {duration: 10, step: 0.01}
  responses: {x: {quantity: displacement, dof: 1, failure: at-end}}
impact:
  model:
    {type: chain, dofs: 1, mass: 1, stiffness: 4, damping: {dashpots: 0.4},
     barriers: [{dof: 1, gap: 0.5, stiffness: 100, exponent: 1.5}]}
  excitation: {type: white-noise, intensity: 0.3}
  time: {duration: 10, step: 0.01}
  responses: {x: {quantity: displacement, dof: 1}}
attachment:  # a mass of 1%, tuned to the structure that carries it
  model: {type: chain, dofs: 2, mass: [1, 0.01], stiffness: [40, 0.4], damping: {mass: 0.1, stiffness: 0.005}}
  excitation: {type: kanai-tajimi, intensity: 0.02, frequency: 15.6, damping: 0.6}
  time: {duration: 15, step: 0.01}
  responses: {x: {quantity: drift, dof: 2}}
two-masses:  # the upper one's drift at one instant
  model: {type: chain, dofs: 2, mass: 1, stiffness: [100, 60], damping: {mass: 0.3, stiffness: 0.004}}
  excitation: {type: kanai-tajimi, intensity: 0.02, frequency: 15.6, damping: 0.6}
  time: {duration: 6, step: 0.01}
  responses: {x: {quantity: drift, dof: 2, failure: at-end}}
random:
  model:
    {type: chain, dofs: 1, mass: 1, stiffness: {distribution: lognormal, mean: 16, cov: 0.2},
     damping: {dashpots: {distribution: lognormal, mean: 0.4, cov: 0.3}}}
  excitation: {type: white-noise, intensity: 1}
  time: {duration: 12, step: 0.02}
  responses: {x: {quantity: displacement, dof: 1}}
first-order:  # Ornstein and Uhlenbeck's process
  model: {type: linear, matrix: [[-1]], input: [[1]]}
  excitation: {type: white-noise, intensity: 2}
  time: {duration: 10, step: 0.01}
  responses: {x: {quantity: state, dof: 1}}
