# A shear wave in a stream: u = (exp(-t/10) sin(z - t), 0, 1).
# Two ranks of release 0.1.0 wrote the checkpoint beside this file. Never write it again.
viscosity: 0.1
domain: {min: [0, 0, 0], max: [pi/2, pi/2, 2*pi], spacing: pi/8, boundary: periodic}
initial: {velocity: [sin(z), 0, 1]}
time: {end: 1.5, step: 0.1}
scheme: {diffusion: expected, reseed_every: 2}
output: {slices: [], spectra: false, average_from: 0}
