// Package logs keeps a slow or broken logger from holding up whoever logs, and lets log/slog stand in for zap.
package logs

import (
	"sync"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/isis-go/toolkit/internal/pulse"
)

const (
	// maxQueued bounds the bytes of the lines that wait.
	maxQueued = 1 << 20

	flushWithin = 100 * time.Millisecond
	closeWithin = time.Second
)

// Queue hands lines to a logger, in order, on a goroutine that runs only while lines wait. When it is full the oldest
// are dropped, since the last lines say why a program stopped. Once the logger works again it is told how many.
type Queue struct {
	out     *zap.Logger
	drained pulse.Pulse

	mu      sync.Mutex
	lines   []line
	size    int       // of lines
	dropped int       // since the last notice that was written
	failing bool      // the last write returned an error
	writing time.Time // when the write in progress began; zero while no goroutine runs
	closed  bool
}

// NewQueue returns a Queue that writes to out.
func NewQueue(out *zap.Logger) *Queue { return &Queue{out: out} }

// Logger returns a logger with the levels and options of the Queue's own, whose calls never wait for a write.
func (q *Queue) Logger() *zap.Logger {
	return q.out.WithOptions(zap.WrapCore(func(c zapcore.Core) zapcore.Core { return front{c, q, q.out} }))
}

// Flush lets a logger that works catch up, so that a caller finds the lines of what it has just done. It waits for
// 100 ms at most, and not at all for a logger that has been stuck for that long.
func (q *Queue) Flush() { q.wait(flushWithin) }

// Close is like Flush, but waits for up to a second, and then drops the rest. No line is taken up after it.
func (q *Queue) Close() {
	q.wait(closeWithin)
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed, q.lines = true, nil
}

func (q *Queue) wait(patience time.Duration) {
	q.mu.Lock()
	since := q.writing
	if since.IsZero() {
		q.mu.Unlock()
		return
	}
	drained := q.drained.Next()
	q.mu.Unlock()
	timeout := time.NewTimer(time.Until(since.Add(patience)))
	defer timeout.Stop()
	select {
	case <-drained:
	case <-timeout.C:
	}
}

func (q *Queue) add(l line) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed {
		return
	}
	for len(q.lines) > 0 && q.size+l.size > maxQueued {
		q.pop()
		q.dropped++
	}
	q.lines, q.size = append(q.lines, l), q.size+l.size
	if q.writing.IsZero() {
		q.writing = time.Now()
		go q.drain()
	}
}

func (q *Queue) pop() line {
	l := q.lines[0]
	q.lines[0], q.lines, q.size = line{}, q.lines[1:], q.size-l.size
	return l
}

func (q *Queue) drain() {
	for {
		l, stands, ok := q.next()
		if !ok {
			return
		}
		written := l.write()
		q.mu.Lock()
		if q.failing = !written; q.failing {
			q.dropped += stands
		}
		q.mu.Unlock()
	}
}

// next returns what to write, and how many lines it stands for. If there is nothing, the goroutine must end.
func (q *Queue) next() (l line, stands int, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.writing = time.Now()
	switch {
	case q.closed:
	case q.dropped > 0 && !q.failing: // after an error, an ordinary line tests the logger first
		stands, q.dropped = q.dropped, 0
		return q.notice(stands), stands, true
	case len(q.lines) > 0:
		return q.pop(), 1, true
	}
	q.writing = time.Time{}
	q.drained.Fire()
	return line{}, 0, false
}

// notice is a warning, or an error for a logger that shows nothing less.
func (q *Queue) notice(dropped int) line {
	entry := zapcore.Entry{
		Level: zap.WarnLevel, Time: time.Now(), LoggerName: q.out.Name(), Message: "log lines were dropped",
	}
	if !q.out.Core().Enabled(entry.Level) {
		entry.Level = zap.ErrorLevel
	}
	return newLine(q.out, entry, []zap.Field{zap.Int("lines", dropped)})
}

// front is the core of the logger that feeds a Queue.
type front struct {
	zapcore.LevelEnabler
	queue *Queue
	out   *zap.Logger
}

func (f front) With(fields []zap.Field) zapcore.Core {
	f.out = f.out.With(fields...)
	return f
}

func (f front) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checkLevel(f, entry, checked)
}

func (f front) Write(entry zapcore.Entry, fields []zap.Field) error {
	f.queue.add(newLine(f.out, entry, fields))
	return nil
}

func (f front) Sync() error {
	f.queue.Flush()
	return nil
}

func checkLevel(core zapcore.Core, entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if core.Enabled(entry.Level) {
		return checked.AddCore(entry, core)
	}
	return checked
}
