title: A model that reaches every part of the general kernel
parameters: {p: "uniform(1, 2)", tau: 1}
define: {seasonal: "tanh(x) + mod(t, 3) + (1 + x^2)^p"}
equations: {x: "-x(t - tau)*sin(t) - x(t/2) + z + min(x, 1) + integral(u)"}
constraints: {z: z^3 + z - x}
age_structure:
  u: {mortality: age, birth: 1, initial: exp(-age), max_age: 2}
history: {x: 1, z: 0}
events: {high: x > 2}
data:
  counted: {file: every_feature.csv, likelihood: "negbin(x^2, 5)"}
time: {end: 2}
output: {observe: [seasonal], interval: 1}
analysis: {lyapunov: true}
