viscosity: 0.04
domain:
  min: [-3.25, -3.25, 0]
  max: [4, 3.25, 1]
  spacing: 0.25
  boundary: {x: open, y: open, z: periodic}
  threshold: 0.0001
  follow: false
initial:
  velocity: [0.5, 0, 0]
force: [0, 0, 0]
drive: null
bodies: [{name: "rod", cylinder: {center: [0, 0, 0], radius: 1, axis: [0, 0, 1], length: null}, shift: [0, "0.2*sin(1.5*t)", 0]}]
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
  probes: [[0.2, 1.9, 0.5], [1.7, -0.9, 0.2]]
  spectra: false
  average_from: 0.5
  compress: false
checkpoint:
  every: 10m
