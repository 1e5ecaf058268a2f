title: Prey and predator with a disease, an infection delay and media coverage
description: Meng and Lu (2023), Stability and bifurcation of a delayed prey-predator eco-epidemiological model
  with the impact of media, eq. 2.1.
parameters:
  r: 0.1        # growth rate of the prey
  K: 6          # carrying capacity
  beta1: 0.24   # contact rate without coverage
  beta2: 0.15   # its largest reduction by coverage
  m: 2          # half saturation of the coverage
  k: 0.54       # conversion of prey
  d1: 0.2       # death of the susceptible
  d2: 0.3       # death of the infected
  tau: 2.1      # infection delay
  R0: k*K*beta1*(1 - exp(-d1*tau))/d1
define:
  F: (beta1 - beta2*I/(m + I))*X*S
equations:
  X: r*X*(1 - X/K) - F
  S: k*F - d1*S - k*exp(-d1*tau)*F(t - tau)
  I: k*exp(-d1*tau)*F(t - tau) - d2*I
history: {X: 4, S: 0.2, I: 0.1}
time: {end: 500}
