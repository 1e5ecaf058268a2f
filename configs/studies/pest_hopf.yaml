title: Hopf points of the pest model
extends: pest
time: null
analysis:
  equilibrium: {S: 1.5, I: 0.7, P: 0.3}
  scan: {tau: [0, 0.5]}
