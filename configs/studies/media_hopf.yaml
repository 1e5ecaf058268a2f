title: Stability of the media model's endemic state
extends: media
parameters: {tau: 1.7}
time: null
analysis:
  equilibrium: {X: 5.5, S: 0.04, I: 0.06}
  scan: {tau: [1.55, 20]}
