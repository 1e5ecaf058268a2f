title: Bifurcation diagram of the pest model (figure 5)
extends: pest
parameters:
  tau: linspace(0, 0.5, 101)
time: {end: 4000, transient: 3500}
analysis:
  equilibrium: {S: 1.5, I: 0.7, P: 0.3}
