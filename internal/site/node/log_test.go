package node_test

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/isis-go/toolkit/isis"
)

// stuck is a log file whose writes return only once it is closed.
type stuck chan struct{}

func (s stuck) Write(b []byte) (int, error) {
	<-s
	return len(b), nil
}

func TestASiteServesAndClosesWhileItsLoggerIsStuck(t *testing.T) {
	for name, logTo := range map[string]func(stuck) isis.Config{
		"zap": func(file stuck) isis.Config {
			encoder := zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig())
			return isis.Config{Logger: zap.New(zapcore.NewCore(encoder, zapcore.AddSync(file), zap.DebugLevel))}
		},
		"slog": func(file stuck) isis.Config { return isis.Config{Slog: slog.New(slog.NewTextHandler(file, nil))} },
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w world) {
				file := make(stuck)
				defer close(file)
				sites := []*isis.Site{w.open(1, logTo(file)), w.open(2, isis.Config{Seeds: seeds(1)})}
				together(w.T, 2*time.Second, sites...)
				a, b := join(w.T, sites[0]), join(w.T, sites[1])
				w.Reset()
				a.cast(w.T, "hello")
				b.expect(w.T, "hello")
				began := time.Now()
				if err := sites[0].Close(); err != nil || time.Since(began) > time.Second {
					w.Errorf("Close gave %v after %v", err, time.Since(began))
				}
				together(w.T, time.Second, sites[1])
			})
		})
	}
}

// The builder has no lock, so the race detector also shows that nothing is written while the test reads.
func TestLinesAreOutWhenTheCallThatCausedThemReturns(t *testing.T) {
	inWorld(t, func(w world) {
		var out strings.Builder
		site := w.open(1, isis.Config{Slog: slog.New(slog.NewTextHandler(&out, nil))})
		if err := site.Ready(w.Context()); err != nil {
			w.Fatal(err)
		}
		mustContain(w.T, &out, `msg="site started" site=s1`, `msg="site view installed" site=s1 view=1 sites=[s1]`)
		if err := site.Close(); err != nil {
			w.Fatal(err)
		}
		mustContain(w.T, &out, `msg="site stopped"`)
	})
}

func TestTwoLoggersAreAnError(t *testing.T) {
	_, err := isis.Open(isis.Config{Logger: zap.NewNop(), Slog: slog.Default()})
	mustContain(t, err, "Config.Slog: Config.Logger is set too")
}
