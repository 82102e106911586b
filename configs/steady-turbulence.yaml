# Steady turbulence with no viscosity: a constant power goes into the largest eddies.
viscosity: 0
domain:
  min: [-pi, -pi, -pi]
  max: [pi, pi, pi]
  spacing: 2*pi/64
  boundary: periodic
initial:
  spectrum: 0.3 * k^4 * exp(-k^2/2)
drive: {power: 0.1, below: 2.5}
time:
  end: 30
output:
  every: 2
