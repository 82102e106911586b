parameters: {}
viscosity: 0.04
domain:
  min: [-4, -4, 0]
  max: [12, 4, 0]
  spacing: 0.25
  boundary: {x: periodic, y: periodic, z: flat}
  adapt: 0.001
  zones: []
  threshold: 0.0001
  follow: false
initial:
  velocity: [0.5, 0.1, 0]
force: [0, 0, 0]
drive: null
gravity: null
bodies: [{name: "rod", cylinder: {center: [0, 0, 0], radius: 1, axis: [0, 0, 1], length: null}, density: 4, free: [x, y, z, turn], spring: {stiffness: [0, 0, 0], damping: [0, 0, 0]}, velocity: [0, 0, 0]}]
scalars: [{name: "heat", diffusivity: 0.05, initial: 0, source: null, boundary: {x: [null, null], y: [null, null], z: [null, null]}, bodies: {"rod": {value: 1}}}]
tracers: [{name: "specks", at: {min: [-2, -1, 0], max: [-2, 1, 0], count: 4}, every: 0.5, response_time: 0, diffusivity: 0}]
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
  slices_every: null
  sections: {show: ["speed", "vorticity", "heat"], ranges: {}, view: null}
  fields: null
  precision: double
  surfaces: vtk
  probes: [[0.2, 1.4, 0], [1.5, -0.4, 0]]
  spectra: false
  average_from: 0.5
  compress: false
checkpoint:
  every: 10m
