# A cube on the ground in a gusty boundary layer, at Re = 110.
viscosity: 1/110
domain:
  min: [-2.5, -2, 0]
  max: [5.5, 2, 3]
  spacing: 1/16
  boundary:
    x: [{inflow: [tanh(2*z), 0, 0], eddies: {intensity: 0.08, size: 0.4}}, open]
    y: periodic
    z: [wall, slip]
initial:
  velocity: [tanh(2*z), 0, 0]
bodies:
  - name: cube
    box: {min: [-0.5, -0.5, 0], max: [0.5, 0.5, 1]}
tracers:
  - {name: smoke, at: {min: [-2, 0, 0.1], max: [-2, 0, 1.5], count: 8}, every: 0.05}
time:
  end: 20
output:
  every: 10
  slices: [y=0, z=0.25]
  slices_every: 0.5
  precision: single
