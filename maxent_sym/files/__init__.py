"""The files that hold our own objects: cultures, problems, sweeps, reductions and downloads."""
