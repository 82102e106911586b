# A cylinder that sheds vortices at Re = 100. Its drag coefficient is 2 force_x.
viscosity: 1/100
domain:
  spacing: 1/32
  adapt: true
  boundary: {x: unbounded, y: unbounded, z: flat}
initial:
  velocity: [1, 0, 0]
bodies:
  - name: cylinder
    cylinder: {center: [0, 0, 0], axis: [0, 0, 1], radius: 0.5}
    # A turn at the start sets off the shedding sooner than it would begin by itself.
    turn: {axis: [0, 0, 1], angle: 2*tanh(t/2 - 2)}
time:
  end: 70
output:
  every: 10
