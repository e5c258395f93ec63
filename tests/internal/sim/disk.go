package sim

import "github.com/isis-go/toolkit/internal/site/engine"

// diskPatience is how long the runtime waits for a write before it stops the site. The cluster may count on that only
// where the disk holds no view yet, so any other waits for ever.
const diskPatience = 5 * FailAfter

// disk is a data directory.
type disk struct {
	record, unsynced []byte
	ledger

	hung    bool
	stalled func() // the write that waits for it
}

func (in *incarnation) store(record []byte) {
	c, d := in.site.c, in.dir
	if d == nil || d.unsynced != nil {
		c.failf("%v asked to store a record with no disk, or before the last was durable", in.id)
		return
	}
	d.unsynced = record
	var write func()
	write = func() {
		if d.hung {
			resumed := false
			d.stalled = func() { resumed = true; in.after(0, write) }
			in.after(diskPatience, func() {
				if !resumed && d.committed == 0 {
					in.site.stop("gives up on its disk", false)
				}
			})
			return
		}
		in.sync()
		in.engine.Stored(c.now)
		in.touch()
	}
	in.after(c.upTo(c.cfg.Latency+c.syncing), write)
}

// sync makes the record in flight durable, and reads it as an heir would.
func (in *incarnation) sync() {
	c, d := in.site.c, in.dir
	d.record, d.unsynced = d.unsynced, nil
	cfg := engine.Config{FailAfter: FailAfter, NewFounding: 1, Durable: true, Record: d.record, Levels: in.levels}
	cfg.Self.Name = in.id.Name
	heir, err := engine.New(cfg, c.now)
	if err != nil {
		c.failf("%v stored a record that it cannot read: %w", in.id, err)
		return
	}
	in.witness(heir, heir.Status(c.now).Founding)
}

// HangDisk says whether writes to the site's data directory wait.
func (s *Site) HangDisk(hung bool) {
	d := s.disk
	if d == nil || d.hung == hung {
		return
	}
	s.c.tracef("the disk of %s hangs: %v", s.name, hung)
	if d.hung = hung; d.stalled != nil {
		d.stalled()
		d.stalled = nil
	}
}

// loseDisk gives a site that is down an empty data directory.
func (s *Site) loseDisk() {
	if s.disk != nil {
		s.c.tracef("%s loses its disk", s.name)
		s.disk = &disk{}
	}
}
