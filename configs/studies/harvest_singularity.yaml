title: The singularity-induced bifurcation at zero profit
extends: harvest
parameters: {m: 0.1, tau: 0, v: -0.003}
time: null
analysis:
  equilibrium: {S: 0.2, I: 0.08, R: 0.048, E: 0.067}
  scan: {v: [-0.003, 0.01]}
