title: Competition among susceptible predators (table 1, figure 2)
extends: leslie_gower
parameters:
  tau: 0
  sigma: [0.31, 0.315, 0.316, 0.32]
output: {interval: 0.2, trajectories: 4}
analysis:
  equilibrium: {x: 1.3, y: 14, z: 16}
  scan: {sigma: [0.3, 0.5]}
