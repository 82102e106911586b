# A sphere in a stream at Re = 100. Its drag coefficient is 8 force_x / pi.
viscosity: 1/100
domain:
  min: [-1.25, -1.5, -1.5]
  max: [5.5, 1.5, 1.5]
  spacing: 1/24
  boundary: open
initial:
  velocity: [1, 0, 0]
bodies:
  - name: sphere
    sphere: {center: [0, 0, 0], radius: 0.5}
time:
  end: 16
output:
  every: 4
  slices: [z=0]
