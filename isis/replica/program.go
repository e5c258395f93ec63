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

// clone returns nil if the Type has no Clone.
func (p *program[S]) clone(state *S) (clone *S, err error) {
	defer catch(&err, "Clone")
	if p.Clone != nil {
		clone = p.Clone(state)
	}
	if clone == state {
		return nil, nil
	}
	return clone, nil
}

// soundClone also returns nil if Clone fails, or has not been taught a new field. The state itself is then encoded.
func (p *program[S]) soundClone(state *S) *S {
	clone, err := p.clone(state)
	if clone != nil {
		if field := p.coder.LeftOut(state, clone); field != "" {
			err = fmt.Errorf("replica: the Type's Clone does not copy field %s, so operations wait for each snapshot", field)
		}
	}
	if err != nil {
		p.report(err)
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
