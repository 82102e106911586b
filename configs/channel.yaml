# Turbulent flow between two walls, at a friction Reynolds number of 178.
viscosity: 1/2793
domain:
  min: [0, -1, 0]
  max: [7, 1, 1.75]
  spacing: 1/48
  boundary: {x: periodic, y: wall, z: periodic}
drive: {mean_velocity: [1, 0, 0]}
initial:
  # A blunt profile, and waves within waves to set off the turbulence.
  velocity:
    - 9/8*(1 - y^8)
    - 0.15*(1 - y^2)*sin(3*sin(4*pi*x/7 + 1) + sin(2*pi*x/7) + 4*sin(8*pi*z/7) + 5*y)
    - 0.15*(1 - y^8)*sin(4*sin(4*pi*x/7 + 4) + 3*sin(8*pi*z/7 + 2) + 9*y)
time:
  end: 110
output:
  every: 22
  average_from: 50
  slices: [z=0, y=-0.90625]
