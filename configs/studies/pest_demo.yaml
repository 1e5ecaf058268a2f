title: Pest model with an uncertain delay and transmission
extends: pest
parameters:
  tau: uniform(0.05, 0.5)
  beta: uniform(0.4, 0.6)
time: {transient: 300}
ensemble: {samples: 100000, seed: 1}
