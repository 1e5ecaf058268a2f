# A number passes when |got - want| <= within * max(1, |want|); 'a|b' is either flag.
bundled_harvest:
  origin: tools/reference
  model:
    extends: harvest
    parameters:
      tau: [1.54, 2.6]
    history: {S: 0.24, I: 0.075, R: 0.088, E: 0.02}
    time: {end: 200, transient: 0, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    S_final: [0.22450681919, 0.22994678658]
    I_final: [0.075798112478, 0.082153193353]
    R_final: [0.087252699907, 0.088868339689]
    E_final: [0.01610621516, 0.015436728319]

feedback:
  origin: tools/reference
  model:
    extends: harvest
    parameters:
      tau: [0]
      m: 0.1
      v: 0
      gain: 3
      E_target: 0.06
    history: {S: 0.3, I: 0.06, R: 0.07, E: 0.05}
    time: {end: 150, transient: 0, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    S_final: [0.22033183671]
    I_final: [0.076280484389]
    R_final: [0.044052735472]
    E_final: [0.062477119719]

singular_point:
  origin: 'with S and I at rest, the integral of 1/(0.01001 - 0.1 R - 0.012 R/(20 R - 1)) from R = 0.055 to 0.05'
  model:
    extends: harvest
    parameters:
      tau: 1.54
      R0: [0.055, 0.088]
    history: {S: 0.23, I: 0.077, R: R0, E: 0.05}
    time: {end: 50, transient: 0}
  within: 0.001
  results:
    status: [singular, ok]
    end_time: [0.80912169876, 50.0]

cubic_constraint:
  origin: 'closed form: z = exp(-t)'
  model:
    constraints: {z: z^3 + z - y}
    equations: {y: -z - 3*z^3}
    history: {y: 2, z: 5}
    time: {end: 2, tolerance: 1.0e-09}
  within: 1.0e-06
  results: {z_final: 0.13533528324, y_final: 0.13781403541}
