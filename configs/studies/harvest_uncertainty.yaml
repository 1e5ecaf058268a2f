title: How likely is the harvest to hit its singular point?
extends: harvest
parameters:
  tau: uniform(1, 3)
  v: normal(0.012, 0.001)
history:
  R: uniform(0.055, 0.1)
time: {transient: 1000}
ensemble: {samples: 2000, seed: 1}
output: {interval: 10}
