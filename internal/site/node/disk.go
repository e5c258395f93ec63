package node

import (
	"slices"

	"go.uber.org/zap"
)

// recorder is a store.Store, or a faulty one in a test.
type recorder interface {
	Save(record []byte, addresses ...string) error
	Close() error
}

// disk is the data directory, and the records on their way to it. The node's lock guards all but work.
type disk struct {
	store recorder
	work  signal

	record  []byte // the latest, durable or not; it replaces all before it
	unsaved int    // how many were asked for, and are not yet durable
	askedBy *life

	addresses []string // saved with the record
	moved     bool     // they have changed since the last save began
}

func (d *disk) save(l *life, record []byte) {
	d.record, d.askedBy = record, l
	d.unsaved++
	d.work.send()
}

// recallAddresses has the sites that an earlier run knew dialled, so that a recovery does not hang on a seed.
func (n *Node) recallAddresses() {
	for _, text := range n.disk.addresses {
		if addr, err := parseAddress(text, defaultPort); err == nil && !addr.wildcard() {
			n.pinned = append(n.pinned, addr)
		}
	}
}

// saveAddresses records where the sites are that hold a seat, or may be about to.
func (n *Node) saveAddresses() {
	if n.disk == nil {
		return
	}
	var addresses []string
	for id, p := range n.life.peers {
		if p.active != nil || n.life.view.Has(id) {
			addresses = append(addresses, p.addr.String())
		}
	}
	for _, addr := range n.pinned {
		if text := addr.String(); len(addresses) < maxPeers && !slices.Contains(addresses, text) {
			addresses = append(addresses, text)
		}
	}
	slices.Sort(addresses)
	if d := n.disk; !slices.Equal(addresses, d.addresses) {
		d.addresses, d.moved = addresses, true
		d.work.send()
	}
}

// saveRecords keeps the disk's delays off the engine's path.
func (n *Node) saveRecords() {
	d := n.disk
	for stopping := false; !stopping; {
		select {
		case <-d.work:
		case <-n.ctx.Done():
			stopping = true // but a site that has left must still record it
		}
		n.mu.Lock()
		store, record, count, asker := d.store, d.record, d.unsaved, d.askedBy
		addresses, moved := d.addresses, d.moved
		d.moved = false
		n.mu.Unlock()
		if count == 0 && !moved {
			continue
		}
		err := store.Save(record, addresses...)
		now, ok := n.enter()
		if err != nil {
			if !ok {
				n.log.Error("could not record the last view", zap.Error(err))
				return
			}
			n.stop(n.stopped("stopped, because it cannot record its views: %w", err), true)
			n.exit(now)
			return
		}
		if !ok {
			n.mu.Lock()
			d.unsaved -= count
			n.mu.Unlock()
			continue
		}
		// A new incarnation is held back until nothing is unsaved, so these were all asked for by one.
		for d.unsaved -= count; count > 0 && asker == n.life; count-- {
			asker.engine.Stored(now)
		}
		n.exit(now)
	}
}

func (n *Node) closeDisk() {
	if n.disk == nil {
		return
	}
	if err := n.disk.store.Close(); err != nil {
		n.log.Error("could not close the data directory", zap.Error(err))
	}
}
