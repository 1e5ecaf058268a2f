title: Harvesting and refuge (figures 5 to 7)
extends: age_structured
parameters:
  tau: [1.1, 1.28]
  M: [0, 0.1, 0.11, 0.12, 0.13, 0.2]
  m: [0.0029, 0.0089, 0.01, 0.04]
time: {transient: 250}
analysis:
  equilibrium: {V: 7.3, u: 137}
