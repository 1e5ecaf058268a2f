title: A model with the features that every_feature.yaml cannot be combined with
dimensions: {patch: 3}
indices: {i: patch}
parameters: {k: "uniform(1, 2)"}
equations:
  x: -k*x + 0.2*x'(t - 1) + convolve(x, gamma(2.5, 1))/4
  y[i]: x - y[i](t - 1)
history: {x: 1, y: 0}
jumps:
  dose: {every: 1, set: {x: x + 1}}
  cull: {when: x > 2, delay: 0.5, set: {x: x/2}}
time: {end: 3, method: implicit}
