viscosity: 0.005
domain:
  min: [0, 0, 0]
  max: [1.5707963267948966, 1.5707963267948966, 6.283185307179586]
  spacing: 0.39269908169872414
  boundary: periodic
  follow: false
initial:
  velocity: ["sin(z)", "0.5*cos(z)", 1]
force: [0, "0.3*cos(t)", 0]
time:
  end: 1.5
  step: 0.1
scheme:
  preset: stable
  diffusion: brownian
  increments: independent
  copies: 2
  seed: 3
  filter_width: 2.5
  reseed_every: 4
pressure:
  method: fmm
  tolerance: 0.001
output:
  every: 0.5
  particles: false
  slices: []
  probes: [[0.2, 0.3, 4.9], [1, 1, 2]]
  spectra: true
  average_from: null
  compress: false
checkpoint:
  every: 10m
