title: Pest model without delay, parameter set 5.1 (figure 2)
extends: pest
parameters: {beta: 0.55, gamma: 3, m: 4, delta: 3, tau: 0}
output: {interval: 0.25, trajectories: 1}
analysis:
  equilibrium: {S: 1.7, I: 0.36, P: 0.2}
