viscosity: 0.1
domain:
  min: [0, 0, 0]
  max: [4, 3, 1]
  spacing: 0.25
  boundary: {x: periodic, y: [wall, {wall: [0.5, 0, 0]}], z: periodic}
  threshold: 0.0001
  follow: false
initial:
  velocity: [1, 0, 0]
force: [0, 0, 0]
drive: {mean_velocity: [1, 0, 0]}
bodies: [{name: "rod", cylinder: {center: [2, 1.5, 0], radius: 0.6, axis: [0, 0, 1], length: null}, shift: [0, "0.2*sin(t)", 0]}]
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
  probes: [[3.2, 1.2, 0.5], [1, 0.4, 0.2]]
  spectra: false
  average_from: 0.5
  compress: false
checkpoint:
  every: 10m
