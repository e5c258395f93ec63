package transport

// tuneKernel leaves the defaults.
func tuneKernel(_, _ int) {}
