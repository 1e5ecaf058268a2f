title: Which parameters decide the size of the epidemic?
extends: media
parameters:
  beta1: uniform(0.22, 0.28)
  beta2: uniform(0.05, 0.2)
  d2: triangular(0.2, 0.3, 0.4)
  tau: gamma(50, 0.05)
time: {transient: 200}
ensemble: {samples: 1024, seed: 1, design: saltelli}
