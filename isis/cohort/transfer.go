package cohort

import (
	"bufio"
	"context"
	"encoding/gob"
	"fmt"
	"io"
	"slices"

	"github.com/isis-go/toolkit/isis"
)

// A joiner is sent these as gobs: a header, the unfinished requests and the cached outcomes. The service's own state
// follows.
type (
	header struct {
		Ready              []isis.ProcessID
		Unfinished, Cached int
	}
	unfinished struct {
		ID      requestID
		Request Request
	}
)

type snapshot struct {
	header     header
	unfinished []unfinished
	cached     []*cached
	service    io.WriterTo
}

func (m *Member) snapshot(ctx context.Context) (io.WriterTo, error) {
	s := &snapshot{cached: m.cache.oldestFirst()}
	for id, w := range m.unfinished {
		s.unfinished = append(s.unfinished, unfinished{id, w.Request})
	}
	s.header = header{slices.Clone(m.ready), len(s.unfinished), len(s.cached)}
	var err error
	if m.service.Snapshot != nil {
		s.service, err = m.service.Snapshot(ctx)
	}
	return s, err
}

func (s *snapshot) WriteTo(w io.Writer) (int64, error) {
	out := &counter{w: w}
	enc := gob.NewEncoder(out)
	err := enc.Encode(s.header)
	for i := 0; err == nil && i < len(s.unfinished); i++ {
		err = enc.Encode(s.unfinished[i])
	}
	for i := 0; err == nil && i < len(s.cached); i++ {
		err = enc.Encode(s.cached[i])
	}
	if err == nil && s.service != nil {
		_, err = s.service.WriteTo(out)
	}
	return out.n, err
}

func (s *snapshot) Close() error {
	if c, ok := s.service.(io.Closer); ok {
		return c.Close()
	}
	return nil
}

type counter struct {
	w io.Writer
	n int64
}

func (c *counter) Write(b []byte) (int, error) {
	n, err := c.w.Write(b)
	c.n += int64(n)
	return n, err
}

func (m *Member) restore(ctx context.Context, r io.Reader) error {
	m.reset()
	in := bufio.NewReader(r) // given a ByteReader, gob takes no more than its own
	if err := m.restoreRequests(gob.NewDecoder(in)); err != nil {
		return fmt.Errorf("reading the requests of group %q: %w", m.name, err)
	}
	if m.service.Restore == nil {
		return nil
	}
	return m.service.Restore(ctx, in)
}

func (m *Member) restoreRequests(dec *gob.Decoder) error {
	var h header
	if err := dec.Decode(&h); err != nil {
		return err
	}
	m.ready = h.Ready
	for range h.Unfinished {
		var u unfinished
		if err := dec.Decode(&u); err != nil {
			return err
		}
		m.add(&work{Request: u.Request, id: u.ID})
	}
	for range h.Cached {
		var e cached
		if err := dec.Decode(&e); err != nil {
			return err
		}
		m.cache.put(e.ID, e.Outcome)
	}
	return nil
}
