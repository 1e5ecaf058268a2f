title: Stability switches along the delay (figures 6 and 7)
extends: leslie_gower
parameters:
  sigma: [0.316, 0.2]
  tau: [2.37, 2.38, 9.68, 9.76]
output: {interval: 0.2, trajectories: 8}
analysis:
  equilibrium: {x: 1.1, y: 16, z: 12}
  scan: {tau: [0, 14]}
