package main

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/isis/replica"
)

const (
	maxRemembered  = 64 << 20
	answerOverhead = 256
)

// ledger is what --data-dir stores. The answers are part of it, so that a key outlives a power cut too.
type ledger struct {
	Queues     queues
	Answers    map[string]answer
	Keys       []string // of Answers, oldest first
	Remembered int      // bytes
}

var (
	ledgerType = replica.Type[ledger]{Clone: (*ledger).clone}
	perform    = replica.Define(&ledgerType, "perform", (*ledger).perform)
)

func (l *ledger) perform(_ replica.Call, r request) (answer, error) {
	key := string([]byte{byte(len(r.Queue))}) + r.Queue + r.Key
	if a, repeated := l.Answers[key]; repeated {
		return a, nil
	}
	if r.Verb == enqueue && l.Queues.Bytes > maxTotal {
		r.Verb = refuse
	}
	a := l.Queues.apply(r)
	if r.Key != "" {
		l.remember(key, a)
	}
	return a, nil
}

func (l *ledger) remember(key string, a answer) {
	if l.Answers == nil {
		l.Answers = map[string]answer{}
	}
	size := func(key string) int { return answerOverhead + len(key) + len(l.Answers[key].Item) }
	l.Answers[key], l.Keys = a, append(l.Keys, key)
	for l.Remembered += size(key); l.Remembered > maxRemembered; l.Keys = l.Keys[1:] {
		l.Remembered -= size(l.Keys[0])
		delete(l.Answers, l.Keys[0])
	}
}

// clone lets a snapshot be written while requests go on. It shares the items, which never change.
func (l *ledger) clone() *ledger {
	return &ledger{*l.Queues.clone(), maps.Clone(l.Answers), slices.Clone(l.Keys), l.Remembered}
}

// runDurable leaves rejoining and recovery to package replica.
func (s *server) runDurable(ctx context.Context) error {
	size := replica.Founders(s.config.Expect/2 + 1)
	if s.copies > 0 {
		size = replica.Copies(s.copies)
	}
	r, err := replica.Open(ctx, s.host(), group+"/durable", &ledgerType,
		replica.Durable(filepath.Join(s.dataDir, "queues")),
		size,
		replica.Lost(s.lost...),
		replica.OnStatus(s.logStatus))
	if err != nil {
		return err
	}
	defer r.Close()
	s.backend.Store(&backend{
		do:      func(ctx context.Context, q request) (answer, error) { return perform.Do(ctx, r, q) },
		serving: r.Status,
	})
	defer s.backend.Store(nil)

	select {
	case <-r.Done():
	case <-ctx.Done():
	}
	return r.Err()
}

func (s *server) logStatus(status error) {
	waiting, _ := errors.AsType[*replica.WaitingError](status)
	switch {
	case status == nil:
		s.log.Info("serving")
	case waiting == nil || len(waiting.For) == 0:
		s.log.Warn("not serving", zap.Error(status))
	default:
		var ids []string
		for _, c := range waiting.For {
			ids = append(ids, c.ID)
		}
		s.log.Warn("not serving", zap.Error(status), zap.String("if gone for good", "restart with --lost "+strings.Join(ids, ",")))
	}
}
