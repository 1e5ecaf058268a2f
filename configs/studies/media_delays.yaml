title: Media model at the paper's delays (figures 2 and 5 to 8)
extends: media
parameters:
  tau: [1.4, 1.7, 2.1, 4.2, 5.4]
time: {end: 1500, transient: 1000}
output: {interval: 2, trajectories: 5}
analysis:
  equilibrium: {X: 4, S: 0.15, I: 0.1}
  lyapunov: true
