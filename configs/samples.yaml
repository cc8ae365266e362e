# Results that exist already, one file for each path. They were made by these two commands:
#   drpdee loads samples.yaml
#   python samples_batch.py
# needs: samples_batch.py shear_frame.py
# prepare: drpdee_cli.commands.loads:prepare_example
name: samples
seed: 1
model:
  type: samples
  loads: samples-loads
  displacement: {file: samples-results/path-*.csv, columns: x1}
  velocity: {file: samples-results/path-*.csv, columns: v1}
  acceleration: {file: samples-results/path-*.csv, columns: a1}
  symmetric: true
excitation:
  type: white-noise
  intensity: 0.04
time: {duration: 6, step: 0.01}
responses:
  roof:
    quantity: displacement
    dof: 1
    thresholds: [0.06, 0.08, 0.1, 0.12]
simulate: {paths: 400}
