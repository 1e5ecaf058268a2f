title: The feedback controller at zero profit (figure 1)
extends: harvest
description: A gain above 0.375 holds the effort at its target. With less, the effort drifts to another level.
parameters:
  m: 0.1
  tau: 0
  v: 0
  E_target: 0.06
  gain: [0.2, 0.5, 1, 2.2429, 3]
history: {S: 0.21, I: 0.08, R: 0.051, E: 0.06}
time: {end: 600}
output: {interval: 1, trajectories: 5}
analysis:
  equilibrium: {S: 0.2, I: 0.08, R: 0.05, E: 0.06}
  scan: {gain: [0.1, 3]}
