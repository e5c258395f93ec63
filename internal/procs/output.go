package procs

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/isis-go/toolkit/internal/pulse"
)

const (
	maxLines = 1 << 16 // older ones are forgotten
	maxLine  = 1 << 20 // the rest of a longer one is dropped
)

// output gathers what a child prints, so that a full pipe never stops it.
type output struct {
	grown pulse.Pulse

	mu      sync.Mutex
	lines   []string
	partial []byte // a line whose end has not come
}

func (o *output) Write(b []byte) (int, error) {
	defer o.grown.Fire()
	o.mu.Lock()
	defer o.mu.Unlock()
	for piece := range bytes.Lines(b) {
		o.partial = append(o.partial, piece[:min(len(piece), maxLine-len(o.partial))]...)
		if piece[len(piece)-1] == '\n' {
			o.endLine()
		}
	}
	return len(b), nil
}

func (o *output) endLine() {
	o.lines = append(o.lines[max(0, len(o.lines)+1-maxLines):], string(bytes.TrimRight(o.partial, "\r\n")))
	o.partial = o.partial[:0]
}

// end keeps last words that lack a newline.
func (o *output) end() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.partial) > 0 {
		o.endLine()
	}
}

func (o *output) first(matches func(string) bool, take bool) (line string, ok bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	i := slices.IndexFunc(o.lines, matches)
	if i < 0 {
		return "", false
	}
	if line = o.lines[i]; take {
		o.lines = slices.Delete(o.lines, i, i+1)
	}
	return line, true
}

// Output returns the lines that the child has printed so far, less those that Await took.
func (c *Child) Output() string {
	c.output.mu.Lock()
	defer c.output.mu.Unlock()
	return strings.Join(append(slices.Clip(c.output.lines), ""), "\n")
}

// Await takes the earliest line that has the prefix, waiting for one if need be, and returns the rest of it. Other
// lines stay for later calls.
func (c *Child) Await(ctx context.Context, prefix string) (string, error) {
	line, err := c.await(ctx, prefix, strings.HasPrefix, true)
	return strings.TrimPrefix(line, prefix), err
}

// Find returns the earliest line that contains the text, waiting for one if need be. The line stays.
func (c *Child) Find(ctx context.Context, text string) (string, error) {
	return c.await(ctx, text, strings.Contains, false)
}

func (c *Child) await(ctx context.Context, text string, has func(line, text string) bool, take bool) (string, error) {
	for over := false; ; {
		grown := c.output.grown.Next()
		if line, ok := c.output.first(func(line string) bool { return has(line, text) }, take); ok {
			return line, nil
		}
		if over {
			return "", fmt.Errorf("%s ended (%v) without printing %q", c.Name, c.cmd.ProcessState, text)
		}
		select {
		case <-grown:
		case <-c.exited:
			over = true
		case <-ctx.Done():
			return "", fmt.Errorf("waiting for %s to print %q: %w", c.Name, text, ctx.Err())
		}
	}
}
