# Two vortex rings on one axis, which pass through each other in turn.
viscosity: 1e-4
domain:
  min: [-2, -2, -1.5]
  max: [2, 2, 1.5]
  spacing: 0.05
  boundary: open
  follow: true
initial:
  rings:
    - {center: [0, 0, -0.3], axis: [0, 0, 1], radius: 1, core: 0.12, circulation: 1}
    - {center: [0, 0, 0.3], axis: [0, 0, 1], radius: 1, core: 0.12, circulation: 1}
time:
  end: 8
  step: 0.04
output:
  every: 1
  slices: [y=0]
