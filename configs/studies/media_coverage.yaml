title: Effect of the media's half saturation (figures 9 and 10)
extends: media
parameters:
  tau: [1.73, 1.74]
  m: linspace(0.4, 4, 10)
time: {end: 1500, transient: 1000}
analysis:
  equilibrium: {X: 5.5, S: 0.04, I: 0.06}
