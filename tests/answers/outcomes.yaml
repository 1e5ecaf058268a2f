# A number passes when |got - want| <= within * max(1, |want|); 'a|b' is either flag.
mackey_glass_regimes:
  origin: tools/reference
  model:
    parameters:
      tau: [2, 8, 23]
    equations: {x: 0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x}
    history: {x: 0.5}
    time: {end: 4000, transient: 2000, tolerance: 1.0e-08}
  within: 0.0001
  results:
    regime: [steady, periodic, irregular]
    cycle_period: [.nan, 25.766134719, .nan]

dying_oscillation:
  origin: rightmost root -0.0045
  model:
    extends: pest
    parameters: {tau: 0.08}
    history: {S: 1.5, I: 0.7, P: 0.3}
    time: {end: 300, transient: 150}
  within: 1.0e-06
  results: {regime: transient}

passage_and_stop:
  origin: closed form
  model:
    parameters:
      k: [0.1, 1]
    events: {half: y < 0.5}
    stop: {gone: y < 0.01}
    equations: {y: -k*y}
    history: {y: 1}
    time: {end: 10, tolerance: 1.0e-09}
  within: 1.0e-06
  results:
    half_time: [6.9314718056, 0.69314718056]
    gone_time: [.nan, 4.605170186]
    status: [ok, stopped]
    end_time: [10.0, 4.605170186]

state_switch:
  origin: closed form
  model:
    equations: {y: 'if(y > 0.5, -y, -3*y)'}
    history: {y: 1}
    time: {end: 1.2, tolerance: 1.0e-09}
  within: 1.0e-06
  results: {y_final: 0.10929488979}

seasons:
  origin: closed form
  model:
    equations: {y: 'if(mod(t, 1) < 0.3, 1, -0.5)*y'}
    history: {y: 1}
    time: {end: 10, tolerance: 1.0e-09}
  within: 1.0e-06
  results: {y_final: 0.60653065971}
