# A number passes when |got - want| <= within * max(1, |want|); 'a|b' is either flag.
pest_roots:
  origin: tools/reference
  model:
    extends: pest
    parameters:
      tau: [0, 0.08, 0.25]
    time: null
    analysis:
      equilibrium: {S: 1.5, I: 0.7, P: 0.3}
  within: 1.0e-07
  results:
    S_equilibrium: [1.8035044627, 1.64729064, 1.2479870935]
    I_equilibrium: [0.51168154239, 0.62845305802, 0.93491405134]
    P_equilibrium: [0.40087611568, 0.36182266001, 0.26199677337]
    root_real: [-0.02312857622, -0.0045023778503, 0.0057469263288]
    root_imag: [0.98829244215, 0.94715995478, 0.83735201553]

media_roots:
  origin: tools/reference
  model:
    extends: media
    parameters:
      tau: [2.1, 2.3, 4.2]
    time: null
    analysis:
      equilibrium: {X: 4, S: 0.15, I: 0.1}
  within: 1.0e-07
  results:
    X_equilibrium: [4.6682201035, 4.3582034683, 2.8119619899]
    S_equilibrium: [0.095946939794, 0.11872214946, 0.22925301944]
    I_equilibrium: [0.12254662406, 0.13551040052, 0.11610390491]
    root_real: [-0.048240055806, -0.04430716645, -0.021278462056]
    root_imag: [0.16216252173, 0.1726265698, 0.17716241964]

leslie_gower_roots:
  origin: tools/reference
  model:
    extends: leslie_gower
    parameters:
      sigma: [0.31, 0.316, 0.32]
      tau: 0
    time: null
    analysis:
      equilibrium: {x: 1.3, y: 14, z: 16}
  within: 1.0e-07
  results:
    x_equilibrium: [1.3552070342, 1.3673267798, 1.3753902407]
    y_equilibrium: [14.456896253, 14.387208307, 14.341588748]
    z_equilibrium: [16.6321718, 16.888189129, 17.05790478]
    root_real: [0.018416317335, 0.015573941486, 0.013699914334]
    root_imag: [2.118096331, 2.1199036314, 2.1209728343]

age_structured_roots:
  origin: tools/reference
  model:
    extends: age_structured
    parameters:
      tau: [1.1, 1.28, 1.7]
    time: null
    analysis:
      equilibrium: {V: 7.3, u: 137}
  equivalent:
    extends: age_structured
    age_structure: null
    define: {U: u, A: adults, B: eta*b*F}
    equations:
      u: B - mu*u
      adults: exp(-mu*tau)*B(t - tau) - mu*adults
    parameters:
      tau: [1.1, 1.28, 1.7]
    analysis:
      equilibrium: {V: 7.3, u: 137, adults: 137*exp(-mu*tau)}
  within: 1.0e-07
  results:
    V_equilibrium: [7.2887763478, 7.2887763478, 7.2887763478]
    u_equilibrium: [137.65110502, 137.65110502, 137.65110502]
    root_real: [-0.047313166277, -0.025735689772, 0.012163509863]
    root_imag: [0.32491880219, 0.31301858269, 0.28554032182]

harvest_roots:
  origin: tools/reference
  model:
    extends: harvest
    parameters:
      tau: [1.54, 3]
    time: null
    analysis:
      equilibrium: {S: 0.23, I: 0.077, R: 0.09}
  within: 1.0e-07
  results:
    S_equilibrium: [0.23, 0.23]
    I_equilibrium: [0.077, 0.077]
    R_equilibrium: [0.085695603688, 0.085695603688]
    root_real: [-0.0027404348881, 0.00092766665952]
    root_imag: [0.11372154334, 0.10108779307]

pest_scan:
  origin: tools/reference
  model:
    extends: pest
    time: null
    parameters: {tau: 0}
    analysis:
      equilibrium: {S: 1.8, I: 0.5, P: 0.4}
      scan:
        tau: [0, 0.5]
  within: 1.0e-05
  results:
    switch_count: 2
    switch_value:
    - [0.11101531297, 0.34301761737]
    switch_frequency:
    - [0.92949298561, 0.75675830764]
    switch_direction:
    - [1, -1]
    switch_kind:
    - [supercritical_hopf, supercritical_hopf]
    switch_l1:
    - [-0.02194583335, -0.028982095541]
    switch_period_slope:
    - [21.027506498, -3.5540713787]

leslie_gower_sigma_scan:
  origin: tools/reference
  model:
    extends: leslie_gower
    time: null
    parameters: {tau: 0, sigma: 0.3}
    analysis:
      equilibrium: {x: 1.3, y: 14, z: 16}
      scan:
        sigma: [0.3, 0.5]
  within: 1.0e-05
  results:
    switch_count: 1
    switch_value:
    - [0.35054894274]
    switch_frequency:
    - [2.125920153]
    switch_direction:
    - [-1]
    switch_kind:
    - [supercritical_hopf]
    switch_l1:
    - [-0.0019701783617]
    switch_period_slope:
    - [-0.33352348229]

leslie_gower_tau_scan:
  origin: tools/reference
  model:
    extends: leslie_gower
    time: null
    parameters: {sigma: 0.2, tau: 0}
    analysis:
      equilibrium: {x: 1.1, y: 16, z: 12}
      scan:
        tau: [0, 14]
  within: 1.0e-05
  results:
    switch_count: 9
    switch_value:
    - [0.89588459232, 2.2539174261, 4.0671072415, 5.3860093801, 7.188592663, 8.6758292562, 10.243153872, 12.176796148, 13.152523963]
    switch_frequency:
    - [1.9533853307, 2.0557666002, 1.955861536, 2.0222948713, 1.9536838513, 1.9961924174, 1.9512639097, 1.9741610153, 1.9517675235]
    switch_direction:
    - [-1, 1, -1, 1, -1, 1, -1, 1, -1]
    switch_kind:
    - [supercritical_hopf, supercritical_hopf, supercritical_hopf, supercritical_hopf, supercritical_hopf, supercritical_hopf,
      supercritical_hopf, supercritical_hopf, supercritical_hopf]
    switch_l1:
    - [-0.0027889682479, -0.002090503411, -0.0023621297551, -0.0023781151019, -0.0020902104119, -0.0024920975711, -0.0019576895881,
      -0.0024091303388, -0.0019803690161]
    switch_period_slope:
    - [-0.15106125176, 0.12164584615, -0.13697300753, 0.094627896001, -0.10004015584, 0.076822218483, -0.052258070894, 0.058348651908,
      -0.0023662978467]

media_scan:
  origin: tools/reference
  model:
    extends: media
    time: null
    parameters: {tau: 1.7}
    analysis:
      equilibrium: {X: 5.5, S: 0.04, I: 0.06}
      scan:
        tau: [1.7, 20]
  within: 1.0e-05
  results: {switch_count: 0}

age_structured_scan:
  origin: tools/reference
  model:
    extends: age_structured
    time: null
    parameters: {tau: 0.5}
    analysis:
      equilibrium: {V: 7.3, u: 137}
      scan:
        tau: [0.5, 3]
  equivalent:
    extends: age_structured
    age_structure: null
    define: {U: u, A: adults, B: eta*b*F}
    equations:
      u: B - mu*u
      adults: exp(-mu*tau)*B(t - tau) - mu*adults
    parameters: {tau: 0.5}
    analysis:
      equilibrium: {V: 7.3, u: 137, adults: 137*exp(-mu*tau)}
      scan:
        tau: [0.5, 3]
  within: 1.0e-05
  results:
    switch_count: 1
    switch_value:
    - [1.5466404246]
    switch_frequency:
    - [0.29539420231]
    switch_direction:
    - [1]
    switch_kind:
    - [supercritical_hopf]
    switch_period_slope:
    - [110.82988359]

harvest_scan:
  origin: tools/reference
  model:
    extends: harvest
    time: null
    parameters: {tau: 0}
    analysis:
      equilibrium: {S: 0.23, I: 0.077, R: 0.09}
      scan:
        tau: [0, 5]
  within: 1.0e-05
  results:
    switch_count: 1
    switch_value:
    - [2.5257932077]
    switch_frequency:
    - [0.10476500993]
    switch_direction:
    - [1]
    switch_kind:
    - [supercritical_hopf]
    switch_l1:
    - [-0.84987152641]
    switch_period_slope:
    - [14.667611068]

harvest_slow_recovery_scan:
  origin: tools/reference
  model:
    extends: harvest
    time: null
    parameters: {m: 0.1, v: 0.005, tau: 0}
    analysis:
      equilibrium: {S: 0.2, I: 0.08, R: 0.072}
      scan:
        tau: [0, 5]
  within: 1.0e-05
  results:
    switch_count: 1
    switch_value:
    - [2.084119408]
    switch_frequency:
    - [0.1054299584]
    switch_direction:
    - [1]
    switch_kind:
    - [supercritical_hopf]
    switch_l1:
    - [-0.85261745673]
    switch_period_slope:
    - [19.594309043]

harvest_singularity:
  origin: closed form
  model:
    extends: harvest
    time: null
    parameters: {m: 0.1, tau: 0, v: -0.003}
    analysis:
      equilibrium: {S: 0.2, I: 0.08, R: 0.048, E: 0.067}
      scan:
        v: [-0.003, 0.005]
  within: 1.0e-06
  results:
    switch_count: 1
    switch_value:
    - [0.0]
    switch_kind:
    - [singularity]
    switch_direction:
    - [1]

media_invasion:
  origin: 'closed form: k K beta1 (1 - exp(-d1 tau)) = d1'
  model:
    extends: media
    time: null
    parameters: {tau: 1.4}
    analysis:
      equilibrium: {X: 6, S: 0, I: 0}
      scan:
        tau: [1.4, 1.6]
  within: 1.0e-06
  results:
    switch_count: 1
    switch_value:
    - [1.4866533278]
    switch_kind:
    - [branch]
    switch_direction:
    - [1]
