"""Compiled tensor kernels: mode products and the sequential Tucker update."""
