"""The Balloon model, its cubature smoother and HRF shapes."""
