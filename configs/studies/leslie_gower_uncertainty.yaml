title: Leslie-Gower model with uncertain competition and delay
extends: leslie_gower
parameters:
  sigma: uniform(0.15, 0.35)
  tau: uniform(0, 6)
time: {end: 600, transient: 300}
ensemble: {samples: 2048, seed: 1, design: sobol}
analysis:
  equilibrium: {x: 1.1, y: 16, z: 12}
