# The other files here were written from this one in format 2. Never rewrite them: they stand for what users have stored.
title: Delayed logistic growth
parameters: {r: "uniform(0.5, 1.9)", tau: 1}
equations: {x: "r*x*(1 - x(t - tau))"}
history: {x: 0.5}
events: {high: x > 1.5}
time: {end: 10}
ensemble: {samples: 150, seed: 3}
output: {interval: 5, trajectories: 2}
analysis: {equilibrium: {x: 1}}
