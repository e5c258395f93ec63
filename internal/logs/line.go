package logs

import (
	"fmt"
	"maps"
	"slices"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// overhead is about what a line, or a field, takes beside its text.
const overhead = 128

// line is an entry that waits to be written. It shares nothing that its author may change meanwhile.
type line struct {
	out    *zap.Logger
	entry  zapcore.Entry
	fields []zap.Field
	size   int
}

func newLine(out *zap.Logger, entry zapcore.Entry, fields []zap.Field) line {
	l := line{out: out, entry: entry, size: overhead + len(entry.Message) + len(entry.Stack)}
	for _, f := range fields {
		l.fields = appendFrozen(l.fields, f)
	}
	for _, f := range l.fields {
		if l.size += overhead + len(f.String); f.Interface != nil {
			l.size += len(fmt.Sprint(f.Interface))
		}
	}
	return l
}

// appendFrozen evaluates the kinds of field that zap reads only when it writes them. By then the lock under which they
// were logged is long released. Errors are taken to be immutable, and stay errors.
func appendFrozen(fields []zap.Field, f zap.Field) []zap.Field {
	switch f.Type {
	case zapcore.StringerType, zapcore.ByteStringType,
		zapcore.ArrayMarshalerType, zapcore.ObjectMarshalerType, zapcore.InlineMarshalerType:
		eachValue(f, func(key string, value any) { fields = append(fields, zap.Any(key, value)) })
		return fields
	case zapcore.BinaryType:
		return append(fields, zap.Binary(f.Key, slices.Clone(f.Interface.([]byte))))
	case zapcore.ReflectType:
		return append(fields, zap.String(f.Key, fmt.Sprintf("%+v", f.Interface)))
	default:
		return append(fields, f)
	}
}

// eachValue gives the plain Go values that a field stands for. A list of strings comes as a []string.
func eachValue(f zap.Field, visit func(key string, value any)) {
	encoded := zapcore.NewMapObjectEncoder()
	f.AddTo(encoded)
	for _, key := range slices.Sorted(maps.Keys(encoded.Fields)) {
		value := encoded.Fields[key]
		if list, ok := value.([]any); ok {
			texts := make([]string, 0, len(list))
			for _, item := range list {
				if text, ok := item.(string); ok {
					texts = append(texts, text)
				}
			}
			if len(texts) == len(list) {
				value = texts
			}
		}
		visit(key, value)
	}
}

// write goes through the logger, not its core, so that the logger's sampling, hooks and error output all apply. It
// returns false if the write failed.
func (l line) write() bool {
	checked := l.out.Check(l.entry.Level, l.entry.Message)
	if checked == nil {
		return true
	}
	errs := &errorWatch{WriteSyncer: checked.ErrorOutput}
	checked.Entry, checked.ErrorOutput = l.entry, errs // the time and the caller are the author's
	checked.Write(l.fields...)
	return !errs.written
}

// errorWatch notes a write to a logger's error output, which is all that zap shows of a failure.
type errorWatch struct {
	zapcore.WriteSyncer
	written bool
}

func (w *errorWatch) Write(b []byte) (int, error) {
	w.written = true
	return w.WriteSyncer.Write(b)
}
