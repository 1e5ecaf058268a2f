title: Incubation delay around the Hopf point (figures 4 to 7)
extends: harvest
parameters:
  tau: [1.54, 3]
output: {interval: 2, trajectories: 2}
analysis:
  equilibrium: {S: 0.23, I: 0.077, R: 0.09}
  scan: {tau: [0, 5]}
