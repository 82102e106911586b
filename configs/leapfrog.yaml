# Two vortex rings on one axis: the one behind passes through the other and takes its place.
viscosity: 1e-4
domain:
  min: [-1.85, -1.85, -1.3]
  max: [1.85, 1.85, 1.3]
  spacing: 0.05
  boundary: open
  follow: true
initial:
  rings:
    - {center: [0, 0, -0.5], axis: [0, 0, 1], radius: 1, core: 0.09, circulation: 1}
    - {center: [0, 0, 0.5], axis: [0, 0, 1], radius: 1, core: 0.09, circulation: 1}
time:
  end: 7
  step: 0.025
output:
  every: 1
  slices: [y=0]
