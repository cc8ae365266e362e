"""The backward Kolmogorov equation of a bilinear oscillator, and the estimators that use it as a control."""
