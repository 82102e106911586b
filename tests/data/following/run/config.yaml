viscosity: 0.002
domain:
  min: [-2.2, -2.2, -2.2]
  max: [2.2, 2.2, 2.2]
  spacing: 0.4
  boundary: open
  follow: true
initial:
  velocity: ["1 - y*exp(-2*(x^2 + y^2 + z^2))", "x*exp(-2*(x^2 + y^2 + z^2))", -0.5]
force: [0, 0, "2*t"]
time:
  end: 1.5
  step: 0.1
scheme:
  preset: stable
  diffusion: brownian
  increments: antithetic
  copies: 1
  seed: 0
  filter_width: 2.5
  reseed_every: 1
pressure:
  method: fmm
  tolerance: 0.001
output:
  every: 0.5
  particles: false
  slices: []
  probes: [[2.4, 0.3, 1.5], [1.8, -0.4, 1.7]]
  spectra: false
  average_from: null
  compress: false
checkpoint:
  every: 10m
