title: Pest model on both sides of its first Hopf point (figures 3 and 4)
extends: pest
parameters:
  tau: [0.08, 0.25]
time: {end: 1500, transient: 1000}
output: {interval: 0.5, trajectories: 2}
analysis:
  equilibrium: {S: 1.5, I: 0.7, P: 0.3}
