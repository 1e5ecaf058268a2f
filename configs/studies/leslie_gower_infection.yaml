title: Effect of the infection rate (figure 5)
extends: leslie_gower
parameters:
  tau: 0
  beta: linspace(0.1, 1, 19)
time: {transient: 250}
analysis:
  equilibrium: {x: 1.3, y: 14, z: 16}
