# Two vortex rings meet head on and spread, in unbounded space.
viscosity: 5e-4
domain:
  spacing: 0.06
  boundary: unbounded
initial:
  rings:
    - {center: [0, 0, -2], axis: [0, 0, 1], radius: 1, core: 0.2, circulation: 1}
    - {center: [0, 0, 2], axis: [0, 0, -1], radius: 1, core: 0.2, circulation: 1}
time:
  end: 14
output:
  every: 2
  slices: [y=0]
