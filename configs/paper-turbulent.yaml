# The turbulent case of Guo and Qian (arXiv:2410.00605), on the stable preset.
# The paper's field is not solenoidal: the run starts from its solenoidal part, (0, 107.5 cos 2x, 0).
viscosity: 0.15
domain:
  min: [-pi, -pi, -pi]
  max: [pi, pi, pi]
  spacing: 2*pi/40
  boundary: periodic
initial:
  velocity: ["107.5*sin(2*x)", "107.5*cos(2*x)", 0]
force: [50, 50, -9.81]
time:
  end: 0.15
  step: 0.001
scheme:
  increments: independent  # the paper's noise, which sets off the roll-up of the shear layers
output:
  times: [0.05, 0.1, 0.15]
  slices: [z=0, x=0, y=0]
