package node

import "go.uber.org/zap"

// recorder is a store.Store, or a faulty one in a test.
type recorder interface {
	Save(record []byte) error
	Close() error
}

// disk is the data directory, and the records on their way to it. The node's lock guards all but work.
type disk struct {
	store recorder
	work  signal

	record  []byte // the latest, durable or not; it replaces all before it
	unsaved int    // how many were asked for, and are not yet durable
	askedBy *life
}

func (d *disk) save(l *life, record []byte) {
	d.record, d.askedBy = record, l
	d.unsaved++
	d.work.send()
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
		n.mu.Unlock()
		if count == 0 {
			continue
		}
		err := store.Save(record)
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
