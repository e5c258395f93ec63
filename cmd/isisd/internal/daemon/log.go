package daemon

import (
	"io"
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/isis-go/toolkit/cmd/isisd/internal/terminal"
)

// NewLogger logs for people if w is a terminal, and otherwise in JSON.
func NewLogger(w io.Writer, level zapcore.Level) *zap.Logger {
	return newLogger(w, level, terminal.Is(w))
}

func newLogger(w io.Writer, level zapcore.Level, readable bool) *zap.Logger {
	format := zapcore.EncoderConfig{
		TimeKey: "time", LevelKey: "level", MessageKey: "msg", ConsoleSeparator: "  ",
		EncodeTime: zapcore.ISO8601TimeEncoder, EncodeLevel: zapcore.LowercaseLevelEncoder, EncodeDuration: zapcore.StringDurationEncoder,
	}
	encoder, escape := zapcore.NewJSONEncoder(format), terminal.EscapeJSON
	if readable {
		format.EncodeTime, format.EncodeLevel = zapcore.TimeEncoderOfLayout("15:04:05.000"), zapcore.CapitalLevelEncoder
		encoder, escape = zapcore.NewConsoleEncoder(format), terminal.Escape
	}
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(escaped{w, escape})), level))
}

// escaped keeps each entry to one harmless line.
type escaped struct {
	w      io.Writer
	escape func(string) string
}

func (e escaped) Write(entry []byte) (int, error) {
	_, err := io.WriteString(e.w, e.escape(strings.TrimSuffix(string(entry), "\n"))+"\n")
	return len(entry), err
}

// sampled is for lines that a client can cause at will.
func sampled(log *zap.Logger) *zap.Logger {
	return log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, 10*time.Second, 10, 1000)
	}))
}
