package transport

// widenSendBuffer leaves the buffer for the kernel to grow.
func widenSendBuffer(_, _ int) {}
