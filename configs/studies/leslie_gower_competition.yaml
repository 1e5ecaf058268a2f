title: Both kinds of competition (figure 4, tables 3 and 4)
extends: leslie_gower
parameters:
  tau: 0
  sigma: linspace(0.15, 0.5, 36)
  omega: linspace(0.15, 0.4, 26)
time: {transient: 250}
analysis:
  equilibrium: {x: 1.3, y: 15, z: 14}
