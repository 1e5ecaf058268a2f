# A number passes when |got - want| <= within * max(1, |want|); 'a|b' is either flag.
bundled_predator:
  origin: tools/reference
  model:
    extends: age_structured
    parameters:
      tau: [1.1, 1.28, 1.7]
    history: {V: 7.2888}
    age_structure:
      u: {initial: 68.8*exp(-0.6*age)}
    time: {end: 60, transient: 0, tolerance: 1.0e-07}
  equivalent:
    extends: age_structured
    age_structure: null
    define: {U: u, A: adults, B: eta*b*F}
    equations:
      u: B - mu*u
      adults: if(t < tau, 68.8*exp(-0.6*(tau - t) - mu*t), exp(-mu*tau)*B(t - tau)) - mu*adults
    history: {u: 68.8/0.6, adults: 68.8/0.6*exp(-0.6*tau)}
    parameters:
      tau: [1.1, 1.28, 1.7]
    time: {end: 60}
  within: 0.0002
  results:
    V_final: [7.3792660147, 7.2903575375, 4.2533960317]
    u_final: [137.31681029, 132.57893311, 130.27682276]

crowding:
  origin: 'closed form: the total is logistic'
  model:
    parameters: {b: 1, mu: 0.2, k: 0.1}
    age_structure:
      u: {mortality: mu + k*integral(u), birth: b*integral(u), initial: exp(-2*age), max_age: 3}
    time: {end: 5, tolerance: 1.0e-07}
  within: 0.0001
  results: {u_final: 6.2758162402}

infection_age:
  origin: tools/reference
  model:
    parameters: {beta: 0.5, gamma: 0.25}
    define: {cases: beta*S*integral(i), total: S + integral(i) + R}
    equations: {S: -cases, R: gamma*integral(i)}
    history: {S: 0.99, R: 0}
    age_structure:
      i: {mortality: gamma, birth: cases, initial: 0.01*exp(-age), max_age: 10}
    time: {end: 40, tolerance: 1.0e-07}
    output:
      observe: [total]
  equivalent:
    define: {total: S + i + R}
    equations: {S: -0.5*S*i, i: 0.5*S*i - 0.25*i, R: 0.25*i}
    history: {S: 0.99, i: 0.01, R: 0}
    time: {end: 40}
  within: 0.0001
  results: {S_final: 0.20983466769, i_final: 0.014472822706, total_final: 1.0}

stable_age_distribution:
  origin: 'closed form: the stable age distribution grows as exp(lambda t)'
  model:
    parameters: {m0: 0.2, m1: 0.1, b: 0.89029686868}
    time: {end: 10, tolerance: 1.0e-07}
    age_structure:
      u: {mortality: m0 + m1*age, birth: integral(b*age*exp(-age/2)*u), initial: exp(-0.3*age - m1*age^2/2), max_age: 20}
  within: 0.0001
  results: {u_final: 5.7916802846}

unrelated_thresholds:
  origin: closed form
  model:
    parameters: {mu: 0.2}
    define: {juveniles: 'integral(u, sqrt(2)/2, pi/2)'}
    output:
      observe: [juveniles]
    age_structure:
      u: {mortality: mu, birth: 1, initial: 0, max_age: 2}
    time: {end: 5, tolerance: 1.0e-07}
  within: 0.0001
  results: {juveniles_final: 0.68860377173, u_final: 3.1606027941}
