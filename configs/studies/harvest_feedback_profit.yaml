title: The feedback controller at a positive profit (figures 2 and 3)
extends: harvest
parameters:
  m: 0.1
  tau: 0
  v: 0.005
  gain: 3
  R_target: [0.0557461, 0.0717539]
  E_target: v/(w*R_target - c)
time: {end: 600}
output: {interval: 1, trajectories: 2}
analysis:
  equilibrium: {S: 0.2, I: 0.08, R: R_target, E: E_target}
