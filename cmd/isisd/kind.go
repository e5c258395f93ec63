package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/isis-go/toolkit/cmd/isisd/internal/jsonl"
	"github.com/isis-go/toolkit/isis"
)

const sequencedKind = "sequenced"

// kindFlag is a pflag.Value.
type kindFlag struct {
	kind      isis.Kind
	sequenced bool
}

func addKindFlag(cmd *cobra.Command) *kindFlag {
	k := &kindFlag{kind: isis.ABCAST}
	cmd.Flags().Var(k, "kind", "how to cast: abcast, cbcast, gbcast or sequenced")
	completes(cmd, "kind", "abcast", "cbcast", "gbcast", sequencedKind)
	return k
}

func (k *kindFlag) Type() string { return "kind" }

func (k *kindFlag) String() string {
	if k.sequenced {
		return sequencedKind
	}
	return k.kind.String()
}

func (k *kindFlag) Set(name string) error {
	if strings.EqualFold(name, sequencedKind) {
		*k = kindFlag{isis.ABCAST, true}
		return nil
	}
	kind, ok := jsonl.ParseKind(name)
	if !ok {
		return errors.New("it must be abcast, cbcast, gbcast or sequenced")
	}
	*k = kindFlag{kind: kind}
	return nil
}

func (k *kindFlag) cast(ctx context.Context, p *isis.Process, group string, body []byte) error {
	switch {
	case k.sequenced:
		return p.ABCast(ctx, isis.To(group), body, isis.Sequenced())
	case k.kind == isis.CBCAST:
		return p.CBCast(ctx, isis.To(group), body)
	case k.kind == isis.GBCAST:
		return p.GBCast(ctx, isis.To(group), body)
	}
	return p.ABCast(ctx, isis.To(group), body)
}
