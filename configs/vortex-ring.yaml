# A viscous vortex ring in an open box that follows it.
viscosity: 0.001
domain:
  min: [-2.4, -2.4, -2]
  max: [2.4, 2.4, 2]
  spacing: 0.1
  boundary: open
  follow: true
initial:
  rings:
    - {center: [0, 0, 0], axis: [0, 0, 1], radius: 1, core: 0.25, circulation: 1}
time:
  end: 20
  step: 0.1
output:
  every: 2
  slices: [y=0]
