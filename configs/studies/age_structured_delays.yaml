title: Age at maturity around the Hopf point (figures 1 and 2)
extends: age_structured
parameters:
  tau: [1.1, 1.28, 1.6]
time: {end: 1500, transient: 1000}
output: {interval: 2, trajectories: 3}
analysis:
  equilibrium: {V: 7.3, u: 137}
  scan: {tau: [0.5, 3]}
