viscosity: 0.02
domain:
  min: [0, -3, 0]
  max: [8, 3, 2]
  spacing: 0.5
  boundary: {x: periodic, y: unbounded, z: periodic}
  threshold: 0.0001
  follow: false
initial:
  velocity: ["tanh(2*y)", "0.3*exp(-2*y^2)*sin(pi*x/4)", 0]
force: [0, 0, 0]
drive: null
bodies: []
time:
  end: 1.5
  step: 0.1
scheme:
  preset: stable
  diffusion: brownian
  increments: antithetic
  closure: auto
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
  probes: [[3.2, 0.7, 0.5], [1, -0.4, 0.2]]
  spectra: false
  average_from: null
  compress: false
checkpoint:
  every: 10m
