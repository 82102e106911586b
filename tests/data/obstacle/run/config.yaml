viscosity: 0.04
domain:
  min: [-2, -2, 0]
  max: [4, 4, 1]
  spacing: 0.25
  boundary: {x: unbounded, y: unbounded, z: periodic}
  threshold: 0.001
  follow: false
initial:
  velocity: [0.4, 0, 0]
force: ["0.3*t", 0, 0]
drive: null
bodies: [{name: "rod", cylinder: {center: [1, 2, 0], radius: 1, axis: [0, 0, 1], length: null}}]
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
  probes: [[1.2, 3.8, 0.5], [2.6, 1.4, 0.2]]
  spectra: false
  average_from: null
  compress: false
checkpoint:
  every: 10m
