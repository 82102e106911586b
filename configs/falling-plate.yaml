# A plate that flutters as it falls freely, in a plane flow.
viscosity: 1/170
domain:
  spacing: 1/32
  adapt: true
  boundary: {x: unbounded, y: unbounded, z: flat}
gravity: [0, -5, 0]
bodies:
  - name: plate
    distance: sqrt(x^2 + (6*y)^2) - 0.5
    density: 2.7
    turn: {angle: 0.5}
time:
  end: 12
output:
  every: 6
  slices: [z=0]
  slices_every: 0.25
  precision: single
