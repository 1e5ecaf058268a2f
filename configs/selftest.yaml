# What `lagswarm selftest` runs. `expected` is the last value of `variable`; `within` is relative.
one lag:
  origin: DOP853 by the method of steps, rtol 1e-12
  model: {extends: pest, time: {end: 100, tolerance: 1e-9}}
  variable: S_final
  expected: 1.4480731552
  within: 1e-6
single precision:
  origin: the same
  model: {extends: pest, time: {end: 100}, precision: single}
  variable: S_final
  expected: 1.4480731552
  within: 1e-3
two lags:
  origin: DOP853 by the method of steps, rtol 1e-12
  model:
    equations: {u: -u(t - 1/3) - u(t - sqrt(2)/7)}
    history: {u: 0}
    initial: {u: 1}
    time: {end: 2, tolerance: 1e-10}
  variable: u_final
  expected: 0.0017317125942
  within: 1e-6
constraint and event:
  origin: exact, z = exp(-t)
  model:
    equations: {y: -z - 3*z^3}
    constraints: {z: z^3 + z - y}
    history: {y: 2, z: 5}
    events: {half: z < 0.5}
    time: {end: 2, tolerance: 1e-9}
  variable: half_time
  expected: 0.69314718056
  within: 1e-7
age classes:
  origin: exact, the stable age distribution grows as exp(0.1 t)
  model:
    age_structure:
      u: {mortality: 0.2 + 0.1*age, birth: integral(0.89029686868*age*exp(-age/2)*u), initial: exp(-0.3*age - 0.05*age^2), max_age: 20}
    time: {end: 10}
  variable: u_final
  expected: 5.7916802846
  within: 1e-4
draws and bands:
  origin: exact, the mean of exp(-k) is 1 - 1/e
  model:
    parameters: {k: "uniform(0, 1)"}
    equations: {y: -k*y}
    history: {y: 1}
    time: {end: 1}
    ensemble: {samples: 2000, design: lhs}
    output: {interval: 0.5}
  variable: y_ensemble_mean
  expected: 0.63212055883
  within: 2e-5
speed on pest:
  origin: the count is that of `tools/bench gpu`
  model:
    extends: pest
    parameters: {tau: "uniform(0.05, 0.5)", beta: "uniform(0.4, 0.6)"}
    time: {tolerance: 4.5e-7}
    output: {members: 0}
  double_instructions: 486000
