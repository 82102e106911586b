# A turbulent mixing layer between two streams, of momentum thickness 1 at first.
viscosity: 1/800
domain:
  min: [0, -18, 0]
  max: [192, 18, 96]
  spacing: 1.5
  boundary: {x: periodic, y: unbounded, z: periodic}
initial:
  # Waves within waves make a disturbance of many lengths.
  velocity:
    - tanh(y/2)/2
    - 0.08*exp(-y^2/16)*sin(9*sin(pi*x/96 + 1) + 5*sin(pi*z/48) + 4*sin(pi*x/32 + pi*z/24))
    - 0.08*exp(-y^2/16)*sin(7*sin(pi*x/96 + 4) + 6*sin(pi*z/48 + 2) + 3*sin(pi*x/24 - pi*z/48) + y)
time:
  end: 500
output:
  every: 100
  slices: [z=0]
