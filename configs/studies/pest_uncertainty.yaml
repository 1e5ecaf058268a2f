title: Pest model with uncertain transmission, predation and gestation
extends: pest
parameters:
  tau: uniform(0.05, 0.5)
  beta: truncnormal(0.5, 0.05, 0.35, 0.65)
  m: lognormal(log(2), 0.08)
time: {end: 150, transient: 50}
ensemble: {samples: 2000, seed: 1, design: lhs}
events: {predator_rare: P < 0.1}
output: {interval: 0.25, quantiles: [0.05, 0.25, 0.5, 0.75, 0.95], trajectories: 4}
analysis:
  equilibrium: {S: 1.5, I: 0.7, P: 0.3}
  scan: {tau: [0, 0.5]}
