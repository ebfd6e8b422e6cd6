"""The FFT plans, the compiler and the two steppers."""
