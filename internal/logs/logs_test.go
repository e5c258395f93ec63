package logs

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"
)

// hooked is a Queue whose logger records each line, and then calls a function that may block or fail.
func hooked(level zapcore.Level, hook func() error) (*Queue, *observer.ObservedLogs) {
	core, seen := observer.New(level)
	return NewQueue(zap.New(core, zap.AddCaller(), zap.ErrorOutput(zapcore.AddSync(io.Discard)),
		zap.Hooks(func(zapcore.Entry) error { return hook() }))), seen
}

func gated(level zapcore.Level) (q *Queue, seen *observer.ObservedLogs, open func()) {
	gate := make(chan struct{})
	q, seen = hooked(level, func() error { <-gate; return nil })
	return q, seen, func() { close(gate); synctest.Wait() }
}

func TestAStuckLoggerLosesTheOldestLinesAndIsToldHowMany(t *testing.T) {
	for _, level := range []zapcore.Level{zap.InfoLevel, zap.ErrorLevel} {
		synctest.Test(t, func(t *testing.T) {
			const total = 5000
			q, seen, open := gated(level)
			log := q.Logger()
			log.Error("first")
			synctest.Wait()
			for i := range total {
				log.Error("line", zap.Int("i", i), zap.Error(errors.New(strings.Repeat("x", 1000))))
				log.Debug("neither queued nor counted")
			}
			open()
			all := seen.All()
			kept := all[2:]
			if len(kept) == 0 || len(kept) > maxQueued/1000 {
				t.Fatalf("%d lines were kept", len(kept))
			}
			if notice := all[1]; notice.ContextMap()["lines"] != int64(total-len(kept)) {
				t.Errorf("%d of %d were kept, and the notice is %+v", len(kept), total, notice)
			}
			for i, entry := range kept {
				if want := int64(total - len(kept) + i); entry.ContextMap()["i"] != want {
					t.Fatalf("got line %v, want %d", entry.ContextMap()["i"], want)
				}
			}
		})
	}
}

func TestFailedWritesAreCountedOnceOneSucceeds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		failure := io.ErrClosedPipe
		q, seen := hooked(zap.InfoLevel, func() error { return failure })
		for range 3 {
			q.Logger().Info("lost")
		}
		q.Flush()
		if tried := len(seen.TakeAll()); tried != 3 {
			t.Errorf("%d writes were tried", tried)
		}
		failure = nil
		q.Logger().Info("found")
		q.Close()
		if all := seen.All(); len(all) != 2 || all[0].Message != "found" || all[1].ContextMap()["lines"] != int64(3) {
			t.Errorf("got %+v", all)
		}
	})
}

func TestALineKeepsWhatWasTrueWhenItWasLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, seen, open := gated(zap.InfoLevel)
		log := q.Logger().With(zap.String("site", "a"))
		log.Info("first")
		ip, names, raw, counts, at := net.IP{10, 0, 0, 1}, []string{"a"}, []byte("a"), map[string]int{"a": 1}, time.Now()
		log.Info("second", zap.Stringer("ip", ip), zap.Strings("names", names), zap.ByteString("text", raw),
			zap.Binary("raw", raw), zap.Any("counts", counts))
		ip[3], names[0], raw[0], counts["a"] = 2, "b", 'b', 2
		time.Sleep(time.Hour)
		open()
		got := seen.FilterField(zap.Strings("names", []string{"a"})).All()
		const want = "map[counts:map[a:1] ip:10.0.0.1 names:[a] raw:[97] site:a text:a]"
		if len(got) != 1 || fmt.Sprint(got[0].ContextMap()) != want || !got[0].Time.Equal(at) ||
			!strings.HasSuffix(got[0].Caller.File, "logs_test.go") {
			t.Errorf("got %+v", seen.All())
		}
	})
}

func TestWaitsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, seen, open := gated(zap.InfoLevel)
		q.Logger().Info("stuck")
		q.Logger().Info("behind it")
		var waits []time.Duration
		for _, wait := range []func(){q.Flush, q.Flush, q.Close} {
			began := time.Now()
			wait()
			waits = append(waits, time.Since(began))
		}
		if want := []time.Duration{flushWithin, 0, closeWithin - flushWithin}; !slices.Equal(waits, want) {
			t.Errorf("waited %v, want %v", waits, want)
		}
		q.Logger().Info("too late")
		if open(); seen.Len() != 1 {
			t.Errorf("lines were written after Close: %+v", seen.All())
		}
	})
}

func TestCloseLetsASlowLoggerFinish(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, seen := hooked(zap.InfoLevel, func() error { time.Sleep(closeWithin / 10); return nil })
		for range 9 {
			q.Logger().Info("slow")
		}
		if q.Close(); seen.Len() != 9 {
			t.Errorf("%d lines were written", seen.Len())
		}
	})
}

func TestSlogGetsLevelsFieldsAndTheSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		brief := func(_ []string, a slog.Attr) slog.Attr {
			if source, ok := a.Value.Any().(*slog.Source); ok {
				return slog.Bool("here", strings.HasSuffix(source.File, "logs_test.go"))
			} else if a.Key == slog.TimeKey {
				return slog.Attr{}
			}
			return a
		}
		q := NewQueue(ToSlog(slog.New(slog.NewJSONHandler(&out, &slog.HandlerOptions{AddSource: true, ReplaceAttr: brief}))))
		log := q.Logger().With(zap.String("site", "a"))
		log.Debug("hidden")
		log.Info("i", zap.Uint64("view", 7), zap.Strings("sites", []string{"a", "b"}))
		log.Warn("w", zap.Stringer("ip", net.IP{10, 0, 0, 1}), zap.Error(nil))
		log.Error("e", zap.Error(io.EOF))
		q.Close()
		const want = `{"level":"INFO","here":true,"msg":"i","site":"a","view":7,"sites":["a","b"]}
{"level":"WARN","here":true,"msg":"w","site":"a","ip":"10.0.0.1"}
{"level":"ERROR","here":true,"msg":"e","site":"a","error":"EOF"}
`
		if out.String() != want {
			t.Errorf("got:\n%s", &out)
		}
	})
}
