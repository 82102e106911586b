# A turbulent jet of dye, from a nozzle of diameter one in a wall, at Re = 5000.
viscosity: 1/5000
domain:
  min: [0, -3, -3]
  max: [14, 3, 3]
  spacing: 1/10
  boundary:
    x: [{inflow: ["y^2 + z^2 < 0.25", 0, 0], eddies: {intensity: 0.05, size: 0.25}}, open]
    y: open
    z: open
scalars:
  - name: dye
    diffusivity: 1/5000
    boundary: {x: [{value: "y^2 + z^2 < 0.5"}, null]}
time:
  end: 45
output:
  every: 15
  slices: [z=0]
  slices_every: 1.5
  average_from: 30
  precision: single
