# Rotation: a wind over the ground turns into Ekman's spiral, which is one unit thick.
parameters: {f: 1}
viscosity: f/2
domain:
  min: [0, 0, 0]
  max: [0, 0, 8]
  spacing: 1/8
  boundary: {x: flat, y: flat, z: [wall, slip]}
initial:
  velocity: [1, 0, 0]
# The Coriolis force, and the pressure gradient that balances it in a wind of one.
force: [f*v, f*(1 - u), 0]
time:
  end: 200
output:
  probes: [[0, 0, 0.5], [0, 0, 1], [0, 0, 2]]
  slices: [y=0]
  every: 25
