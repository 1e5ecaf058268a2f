title: A model that reaches every part of the driver for fixed steps
noise: {W: ito}
equations: {x: 1 - x(t - 1) + 0.1*x*W}
transitions:
  make: {rate: x^2, change: {Q: 1}, delay: "gamma(2, 1)", then: {Q: -1, A: 1}}
  use: {rate: A, change: {A: -1}}
history: {x: 1, Q: 0, A: 0}
stop: {high: x > 2}
time: {end: 3, step: 0.1, dynamics: leap}
