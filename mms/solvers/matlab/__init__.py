"""MATLAB and Octave: the process that serves a study, and a function as the solver."""
