title: Interference and half saturation (figures 3 and 4)
extends: age_structured
parameters:
  s: [0.29, 0.295, 0.3]
  alpha: [1.2, 1.5, 1.8, 2]
time: {transient: 250}
analysis:
  equilibrium: {V: 7.3, u: 137}
