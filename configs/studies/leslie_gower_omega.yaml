title: Competition among infected predators (table 2, figure 3)
extends: leslie_gower
parameters:
  tau: 0
  sigma: 0.2
  omega: [0.2836, 0.2838, 0.284, 0.2842, 0.2844]
output: {interval: 0.2, trajectories: 5}
analysis:
  equilibrium: {x: 1.4, y: 17, z: 10}
  scan: {omega: [0.23, 0.4]}
