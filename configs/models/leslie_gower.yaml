title: Harvested prey and a Leslie-Gower predator with a transmission delay
description: >-
  Haldar, Chakraborty and Kar (2015), Controllability of an eco-epidemiological system with disease
  transmission delay: a theoretical study, eq. 2.1.
parameters:
  r: 6.8
  K: 70
  m: 0.3
  N: 0.71
  L: 1.8
  M: 1.4
  a: 0.5
  q: 0.1
  E: 0.9
  v: 4.5
  s: 0.2
  mu: 3.15
  u: 2.6
  xi: 1.6
  eta: 0.7
  alpha: 0.25
  beta: 0.45
  sigma: 0.316
  gamma: 0.12
  omega: 0.23
  tau: 2.37
define:
  infection: beta*y*z/(y + z + M)
equations:
  x: r*x*(1 - x/K) - alpha*x*z/(a + x) - m*x*y - q*E*x
  y: s*y - sigma*y*(y + z)/(u*x + L) - infection + xi*z
  z: mu*z - omega*z*(y + z)/(v*x + N) + exp(-gamma*tau)*infection(t - tau) - eta*z - xi*z
history: {x: 1, y: 15, z: 12}
time: {end: 500}
