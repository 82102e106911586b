# The laminar case with the scheme exactly as the paper writes it, which diverges.
# It is here to be studied; paper-laminar is the same flow on a scheme that works.
viscosity: 0.15
domain:
  min: [-pi, -pi, -pi]
  max: [pi, pi, pi]
  spacing: 2*pi/20
  boundary: open
initial:
  velocity: ["23.8*sin(2*x)", "23.8*cos(2*x)", 0]
force: [10, 10, -9.81]
time:
  end: 0.9
  step: 0.001
scheme:
  preset: paper
output:
  times: [0.3, 0.6, 0.9]
  slices: [z=0, x=0, y=0]
