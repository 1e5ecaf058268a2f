title: The delay at which the disease can invade
extends: media
parameters: {tau: 1.4}
time: null
analysis:
  equilibrium: {X: 6, S: 0, I: 0}
  scan: {tau: [1, 2]}
