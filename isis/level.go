package isis

import (
	"context"
	"fmt"
)

// Level says what the sites of a cluster may send to each other and store. Each release speaks its own level and all
// lower ones, so sites can be upgraded, and rolled back, one at a time. This release speaks level 2.
type Level int

// RaiseLevel ends an upgrade: it raises the cluster to the level that this release speaks, and waits until that is in
// use here. The level never falls, so from then on sites of older releases are refused.
//
// If a site of the view does not speak that level, the error names it and matches [errors.ErrUnsupported]. If ctx ends
// after the request was made, the error matches [ErrIndeterminate]. If the level is raised already, it does nothing.
func (s *Site) RaiseLevel(ctx context.Context) error {
	asked, err := s.node().RaiseLevel(ctx)
	if err == nil {
		return nil
	}
	if err = fmt.Errorf("isis: raising the level at site %q: %w", s.node().Name(), siteError(err)); asked {
		return indeterminate(err)
	}
	return err
}
