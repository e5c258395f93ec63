package replica

import (
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/schema"
)

// program is a Type as one replica runs it.
type program[S any] struct {
	*Type[S]
	coder  codec.Coder[S]
	schema *schema.Schema
	skip   map[entryName]bool
	report func(fault error)
	trace  *journal.Trace // nil without a directory
}

func newProgram[S any](t *Type[S], skip []string, report func(error)) (p *program[S], err error) {
	p = &program[S]{Type: t, report: report}
	if p.coder, err = codec.For[S](); err != nil {
		return nil, fmt.Errorf("the state: %w", err)
	}
	if err := errors.Join(t.faults...); err != nil {
		return nil, err
	}
	shapes := map[string]codec.Shape{}
	for name, op := range t.ops {
		shapes[name] = op.shape
	}
	p.schema = schema.New(shapes)
	p.skip, err = parseEntryNames(skip)
	return p, err
}

// initial returns the state of a new group.
func (p *program[S]) initial() (state *S, err error) {
	defer catch(&err, "Init")
	if state = new(S); p.Init != nil {
		p.Init(state)
	}
	return state, nil
}

// clone returns nil if the Type cannot.
func (p *program[S]) clone(state *S) (clone *S) {
	var err error
	func() {
		defer catch(&err, "Clone")
		if p.Clone != nil {
			clone = p.Clone(state)
		}
	}()
	if err != nil {
		p.report(err)
	}
	if clone == state {
		return nil
	}
	return clone
}

func (p *program[S]) operation(name string) (*operation[S], error) {
	if op := p.ops[name]; op != nil {
		return op, nil
	}
	return nil, fmt.Errorf("%w: operation %q is not defined here; run a version that has it", ErrIncompatible, name)
}

// knows refuses a request that this program could not apply.
func (p *program[S]) knows(request []byte) error {
	q, err := quorum.ParseRequest(request)
	if err != nil || q.Kind != quorum.KindOp {
		return err
	}
	op, err := p.operation(q.Op)
	if err == nil {
		_, err = op.bind(q.Arg, nil)
	}
	return err
}

// meets refuses a group that has used what this program lacks.
func (p *program[S]) meets(n schema.Needs) error {
	if err := p.schema.Meets(n); err != nil {
		return fmt.Errorf("%w: %w; run a version that has it", ErrIncompatible, err)
	}
	return nil
}
