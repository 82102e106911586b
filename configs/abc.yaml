# Arnold-Beltrami-Childress flow, which keeps its shape and decays as exp(-viscosity*t).
viscosity: 0.01
domain:
  min: [-pi, -pi, -pi]
  max: [pi, pi, pi]
  spacing: 2*pi/32
  boundary: periodic
initial:
  velocity: ["sin(z) + cos(y)", "sin(x) + cos(z)", "sin(y) + cos(x)"]
time:
  end: 2
  step: 0.1
output:
  every: 1
