title: Does harvesting make the prey collapse?
extends: age_structured
parameters:
  tau: uniform(1, 2.2)
  M: loguniform(0.02, 0.4)
time: {end: 150}
ensemble: {samples: 2000, seed: 1, design: lhs}
output: {interval: 0.5, trajectories: 3, age_interval: 0.05}
