package isis

// AttachOver is Dial on any connection, so that the tests can run it in memory.
var AttachOver = attachOver

// Leftovers counts what the process holds for operations that are under way.
func (p *Process) Leftovers() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	n := len(p.calls.open) + len(p.calls.unaddressed) + len(p.calls.flushes) + len(p.directory.pending) + len(p.transfers) +
		len(p.watchers) + len(p.monitors) + cap(p.out.buf) + p.goroutines - 1 +
		int(max(p.out.windows.inFlight[ordinaryWindow], p.out.windows.inFlight[sequencedWindow]))
	n += p.out.refusals.bytes
	for _, g := range p.groups {
		n += len(g.offers)
	}
	return n
}
