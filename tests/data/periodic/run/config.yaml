viscosity: 0.005
domain:
  min: [0, 0, 0]
  max: [6.283185307179586, 2.0943951023931953, 6.283185307179586]
  spacing: 0.5235987755982988
  boundary: periodic
  follow: false
initial:
  velocity: ["0.5 + 0.3*sin(z)", "0.5*cos(x - z)", "1 + 0.2*cos(x)"]
force: ["0.3*cos(t)", "0.2*sin(x)*sin(2*t)", 0]
time:
  end: 1.5
  step: 0.1
scheme:
  preset: stable
  diffusion: brownian
  increments: independent
  copies: 1
  seed: 7
  filter_width: 2.5
  reseed_every: 1
pressure:
  method: fmm
  tolerance: 0.001
output:
  every: 0.5
  particles: false
  slices: []
  probes: [[1, 0.3, 4.9], [4, 1, 2]]
  spectra: true
  average_from: 0.5
  compress: false
checkpoint:
  every: 10m
