package logs

import (
	"context"
	"io"
	"log/slog"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// ToSlog returns a zap logger that writes to a slog one. Like slog, it prints nothing when the handler fails.
func ToSlog(log *slog.Logger) *zap.Logger {
	return zap.New(slogCore{log.Handler()}, zap.AddCaller(), zap.ErrorOutput(zapcore.AddSync(io.Discard)))
}

type slogCore struct{ handler slog.Handler }

// slogLevel relies on both packages counting from 0 at info: zap in steps of one, and slog in steps of four.
func slogLevel(level zapcore.Level) slog.Level { return slog.Level(level) * 4 }

func (c slogCore) Enabled(level zapcore.Level) bool {
	return c.handler.Enabled(context.Background(), slogLevel(level))
}

func (c slogCore) With(fields []zap.Field) zapcore.Core {
	return slogCore{c.handler.WithAttrs(attrs(fields))}
}

func (c slogCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checkLevel(c, entry, checked)
}

func (c slogCore) Write(entry zapcore.Entry, fields []zap.Field) error {
	var source uintptr
	if entry.Caller.Defined {
		source = entry.Caller.PC + 1 // zap has the address of the call, and slog wants the one after it
	}
	record := slog.NewRecord(entry.Time, slogLevel(entry.Level), entry.Message, source)
	record.AddAttrs(attrs(fields)...)
	return c.handler.Handle(context.Background(), record)
}

func (slogCore) Sync() error { return nil }

func attrs(fields []zap.Field) (list []slog.Attr) {
	for _, f := range fields {
		if f.Type == zapcore.ErrorType {
			list = append(list, slog.Any(f.Key, f.Interface))
			continue
		}
		eachValue(f, func(key string, value any) { list = append(list, slog.Any(key, value)) })
	}
	return list
}
