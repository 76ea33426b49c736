"""Sensor arrays: steering matrices, grids and direction finding."""
