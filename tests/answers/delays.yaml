# A number passes when |got - want| <= within * max(1, |want|); 'a|b' is either flag.
pest_summaries:
  origin: tools/reference
  model:
    extends: pest
    parameters:
      tau: [0, 0.08, 0.25]
    history: {S: 1.5, I: 0.7, P: 0.3}
    time: {end: 100, transient: 50, tolerance: 1.0e-09}
  within: 1.0e-05
  results:
    S_final: [1.8122113425, 1.6655049352, 1.4480731552]
    S_mean: [1.8031313148, 1.6480223504, 1.2305262123]
    S_std: [0.016098994597, 0.025609113858, 0.13718616946]
    S_min: [1.7689914955, 1.6073439941, 1.0197129538]
    S_max: [1.8394173215, 1.6868649303, 1.449286929]
    I_final: [0.50385750119, 0.65868658326, 0.91554841553]
    I_mean: [0.51230656623, 0.62731811633, 0.9317180123]
    I_std: [0.017353324561, 0.030580299302, 0.19773721046]
    I_min: [0.47733978172, 0.58173957117, 0.65881816189]
    I_max: [0.55049690699, 0.67698372356, 1.2822380451]
    P_final: [0.39377971922, 0.34832214897, 0.17926957555]
    P_mean: [0.40104551176, 0.36102921773, 0.2592243049]
    P_std: [0.012564207669, 0.016545455468, 0.055066618403]
    P_min: [0.37323407649, 0.33640234384, 0.17926957555]
    P_max: [0.42809921501, 0.38779437135, 0.35166961529]

media_finals:
  origin: tools/reference
  model:
    extends: media
    parameters:
      tau: [1.4, 2.1, 4.2]
    history: {X: 4, S: 0.2, I: 0.1}
    time: {end: 60, transient: 30, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    X_final: [5.9703405485, 4.6751780869, 2.7198717181]
    S_final: [0.00022029797692, 0.089399506289, 0.18548407169]
    I_final: [0.00066676701772, 0.11626145728, 0.11694061487]

leslie_gower_finals:
  origin: tools/reference
  model:
    extends: leslie_gower
    parameters:
      tau: [0, 2.37, 9.76]
      sigma: 0.2
    history: {x: 1, y: 15, z: 12}
    time: {end: 50, transient: 25, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    x_final: [0.48187510746, 1.2656775371, 1.6941643471]
    y_final: [13.163161413, 15.894559459, 18.19657167]
    z_final: [7.8694148321, 10.820135666, 11.482930232]

initial_jump:
  origin: closed form
  model:
    initial: {u: 1}
    equations: {u: -u(t - 1)}
    history: {u: 0}
    time: {end: 10, tolerance: 1.0e-09}
  within: 1.0e-06
  results: {u_final: 0.052973434744}

unrelated_lags:
  origin: tools/reference
  model:
    initial: {u: 1}
    equations: {u: -u(t - 1/3) - u(t - sqrt(2)/7)}
    history: {u: 0}
    time: {end: 2, tolerance: 1.0e-09}
  within: 1.0e-06
  results: {u_final: 0.0017317125942}

sine_history:
  origin: 'closed form: sin t'
  model:
    equations: {y: -y(t - pi/2)}
    history: {y: sin(t)}
    time: {end: 8, tolerance: 1.0e-09}
  within: 1.0e-06
  results: {y_final: 0.98935824662}

lag_beyond_the_end:
  origin: 'closed form: 1 - t'
  model:
    equations: {y: -y(t - 50)}
    history: {y: 1}
    time: {end: 10, tolerance: 1.0e-09}
  within: 1.0e-06
  results: {y_final: -9.0}

waning_immunity:
  origin: tools/reference
  model:
    define: {infection: S*I(t - 1)}
    equations: {S: -infection + I(t - 10), I: infection - I, R: I - I(t - 10)}
    history: {S: 5, I: 0.1, R: 1}
    time: {end: 40, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    S_final: [0.091249120566]
    I_final: [0.020299500335]
    R_final: [5.9884513791]

vanishing_lags:
  origin: tools/reference
  model:
    parameters:
      r: 1.5
      tau: [0, 1.0e-16, 1.0e-07, 0.002, 0.03]
    equations: {N: r*N*(1 - N(t - tau))}
    history: {N: 0.1}
    time: {end: 2, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    N_final: [0.6905678577, 0.6905678577, 0.6905678577, 0.69125307651, 0.70101750916]

blow_up:
  origin: 'closed form: 1/(1 - p t)'
  model:
    parameters:
      p: [-1, 1, 0.01]
    equations: {y: p*y^2}
    history: {y: 1}
    time: {end: 5, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    status: [ok, diverged|step_limit, ok]
    y_final: [0.16666666667, .nan, 1.0526315789]

negative_lag:
  origin: closed form
  model:
    parameters:
      tau: [-0.1, 2]
    equations: {y: -y(t - tau)}
    history: {y: 1}
    time: {end: 1, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    status: [invalid, ok]
    y_final: [.nan, 0.0]

stiff_member:
  origin: closed form
  model:
    parameters:
      k: [1, 2000]
    equations: {y: -k*(y - cos(t))}
    history: {y: 1}
    time: {end: 3, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    y_final: [-0.39954271009, -0.98992168912]

deep_trough:
  origin: closed form
  model:
    equations: {y: y*(t - 40)/20}
    history: {y: 1}
    time: {end: 80, tolerance: 1.0e-09}
  within: 1.0e-05
  results: {y_final: 1.0}

empty_chain:
  origin: 'closed form: t^6 exp(-t)/720'
  model:
    equations: {x0: -x0, x1: x0 - x1, x2: x1 - x2, x3: x2 - x3, x4: x3 - x4, x5: x4 - x5, x6: x5 - x6}
    history: {x0: 1, x1: 0, x2: 0, x3: 0, x4: 0, x5: 0, x6: 0}
    time: {end: 6, tolerance: 1.0e-09}
  within: 1.0e-06
  results: {x6_final: 0.16062314105}

time_dependent_lag:
  origin: 'closed form: log t'
  model:
    equations: {u: 1 - u(exp(1 - 1/t))}
    history: {u: log(t)}
    time: {end: 10, tolerance: 1.0e-08, start: 0.1}
  within: 1.0e-05
  results: {u_final: 2.302585093}

state_dependent_lag:
  origin: closed form (Paul 1992)
  model:
    equations: {y: y*y(log(y) - 1)/(t + 1)}
    history: {y: 1}
    time: {end: 10, tolerance: 1.0e-08}
  within: 1.0e-05
  results: {y_final: 60.179461423}
