# The Taylor-Green vortex at Re = 1600, which breaks down into turbulence near t = 9.
viscosity: 1/1600
domain:
  min: [-pi, -pi, -pi]
  max: [pi, pi, pi]
  spacing: 2*pi/64
  boundary: periodic
initial:
  velocity: ["sin(x)*cos(y)*cos(z)", "-cos(x)*sin(y)*cos(z)", 0]
time:
  end: 20
output:
  every: 1
