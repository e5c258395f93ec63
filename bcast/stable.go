package bcast

func (l *Layer) keep(q *label, m *message) {
	l.store[m.id] = m
	q.stored++
}

// onHeld hears that a site holds one of our messages, with its predecessors and its final priority.
func (l *Layer) onHeld(from rank, s seq) {
	m := l.store[messageID{l.self, s}]
	switch {
	case m == nil:
		l.putStable(l.peers[from], s)
	case !m.sites.has(from):
		m.carriers |= only(from)
	case m.final:
		q := l.labels[m.Label]
		m.awaited &^= only(from)
		l.origins[from].carried -= m.carried[from]
		l.stabilizeIfAllHold(q, m)
		l.advance(q)
	}
}

// stabilizeIfAllHold tells all who hold one of our messages that they may forget it (§4.4).
func (l *Layer) stabilizeIfAllHold(q *label, m *message) {
	if m.awaited != 0 {
		return
	}
	l.forget(q, m)
	own := &l.origins[l.self]
	for own.stable < l.lastSeq && l.store[messageID{l.self, own.stable + 1}] == nil {
		own.stable++
	}
	for r := range ((m.sites | m.carriers) &^ only(l.self)).all() {
		l.putStable(l.peers[r], m.id.seq)
	}
}

func (l *Layer) onStable(id messageID, watermark seq) {
	origin := &l.origins[id.origin]
	origin.stable = max(origin.stable, watermark)
	if m := l.store[id]; m != nil && m.final {
		q := l.labels[m.Label]
		l.forget(q, m)
		l.advance(q)
	}
}

// forget drops a stable message from everywhere but the priority queue.
func (l *Layer) forget(q *label, m *message) {
	m.stable = true
	delete(l.store, m.id)
	q.stored--
	q.unbuffer(m)
	l.untrack(m)
	if m.from.Site == l.id {
		l.outstanding--
		l.release(creditFor(&m.cast))
	}
}
